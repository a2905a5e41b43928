import { initializeWasm, isWasmInitialized } from '@automerge/automerge/slim';

/** Must finish before a Cluster is loaded. Takes the bytes of `@automerge/automerge/automerge.wasm`. */
export async function loadAutomerge(wasm: Uint8Array): Promise<void> {
  if (!isWasmInitialized()) await initializeWasm(wasm);
}
