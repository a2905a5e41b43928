import { useEffect, useState } from 'preact/hooks';

/** The page follows the system's theme until the button is pressed. It stores nothing, since its port changes. */

const system = matchMedia('(prefers-color-scheme: dark)');
const root = document.documentElement;

function setTheme(isDark: boolean): void {
  root.dataset.theme = isDark ? 'dark' : 'light';
  document.dispatchEvent(new Event('themed'));
}

setTheme(system.matches);
system.addEventListener('change', () => setTheme(system.matches));

export function toggleTheme(): void {
  setTheme(root.dataset.theme !== 'dark');
}

/** For a canvas, which no style sheet reaches. */
export function useTheme(): string | undefined {
  const [theme, update] = useState(root.dataset.theme);
  useEffect(() => {
    const listener = (): void => update(root.dataset.theme);
    document.addEventListener('themed', listener);
    return () => document.removeEventListener('themed', listener);
  }, []);
  return theme;
}

export function colourOf(variable: string): string {
  return getComputedStyle(root).getPropertyValue(variable).trim();
}
