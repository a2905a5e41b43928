// What is looked for in the web logs.

export const botNames = `AhrefsBot Amazonbot Barkrowler BLEXBot Bytespider CCBot ChatGPT-User ClaudeBot cohere-ai
  DataForSeoBot Diffbot DotBot FacebookBot GPTBot ImagesiftBot magpie-crawler Meta-ExternalAgent MJ12bot OAI-SearchBot
  omgili PerplexityBot PetalBot Scrapy SeekportBot SemrushBot serpstatbot Timpibot YouBot ZoominfoBot`.split(/\s+/);

export const plainRegexes = ['^<ip> .*"POST /login HTTP/[0-9.]+" 401 ', '^<ip> .*"GET /[^ ]*\\.env HTTP/'];

export const threeRegexes = [...plainRegexes, `^<ip> .*"[^"]*(?:${botNames.join('|')})[^"]*"$`];

/** Probes of the path and the query, methods, statuses and tools. Some ignore case, and some have little literal text. */
const others = String.raw`
"POST /wp-login\.php
"POST /+xmlrpc\.php
"GET /[^ ]*wlwmanifest\.xml
"GET /wp-content/plugins/[^ /]+/readme\.txt
"GET /[^ ]*wp-config\.(?:php|bak|old|txt)
"GET /[^ ]*\.git/(?:config|HEAD|index)
"GET /[^ ]*\.svn/(?:entries|wc\.db)
"GET /[^ ]*\.aws/credentials
"GET /[^ ]*\.ssh/id_(?:rsa|ed25519)
"GET /[^ ]*\.DS_Store
"GET /[^ ]*\.ht(?:access|passwd)
"GET /[^ ]*docker-compose\.ya?ml
"GET /[^ ]*\.(?:sql|bak|swp) HTTP/[0-9.]+" 404
"GET /(?i:phpmyadmin|myadmin)
"GET /[^ ]*adminer[^ /]*\.php
"GET /[^ ]*phpinfo\.php
"[A-Z]+ /[^ ]*eval-stdin\.php
"[A-Z]+ /cgi-bin/[^ ]+ HTTP/[0-9.]+" 40[034]
"GET /actuator/(?:env|heapdump|gateway)
"GET /manager/(?:html|status)
"GET /solr/admin/
"GET /server-status
"GET /_ignition/execute-solution
"GET /telescope/requests
"[A-Z]+ /boaform/admin/
"[A-Z]+ /HNAP1
"POST /GponForm/diag_Form
"GET /owa/auth/
"[A-Z]+ /(?i:autodiscover/autodiscover)\.(?:xml|json)
"GET /remote/fgt_lang\?
"GET /\+CSCOE\+/
"GET /geoserver/web
"GET /v2/_catalog
"GET [^ ]*(?:\.\./){2,}
"GET [^ ]*(?i:%2e%2e%2f)
"GET [^ ]*/etc/(?:passwd|shadow)
"GET [^ ]*(?i:union(?:%20|\+)+(?:all(?:%20|\+)+)?select)
"GET [^ ]*(?i:sleep|benchmark)\(\d+
"GET [^ ]*(?i:%3Cscript)
"GET [^ ]*[?&]XDEBUG_SESSION_START=
"GET [^ ]*allow_url_include
\$\{jndi:(?:ldap|rmi|dns)
"CONNECT [^ ]+:\d+ HTTP
"\\x16\\x03[^"]*" 400
"POST /api/v\d/token HTTP/[0-9.]+" 403
" 429 \d+ "
"[^"]*(?i:sqlmap|nikto|masscan|zgrab|nuclei|wpscan)[^"]*"$`;

export const fiftyRegexes = [
  ...threeRegexes,
  ...others
    .trim()
    .split('\n')
    .map((regex) => `^<ip> .*${regex}`),
];

const struct = (request, rest) => ({
  type: 'struct',
  options: { fields: { request: { remote_ip: '<ip>', ...request }, ...rest } },
});

/** The three regexes, as filters of the JSON log. */
export const structFilters = {
  login: struct({ method: { equals: 'POST' }, uri: { equals: '/login' } }, { status: { equals: 401 } }),
  secrets: struct({ method: { equals: 'GET' }, uri: '/.*\\.env' }),
  bots: struct({ user_agent: `.*(?:${botNames.join('|')}).*` }),
};

/** The same for ripgrep, which may rely on the order of the fields. */
export const jsonRegexes = [
  '"method":"POST".*"uri":"/login".*"status":401',
  '"method":"GET".*"uri":"/[^"]*\\.env"',
  `"user_agent":"[^"]*(?:${botNames.join('|')})`,
];
