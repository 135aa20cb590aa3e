// Calls to the daemon. The key lasts as long as the tab, and travels only in a header.

const KEY = "fancl-key";
const PATIENCE_MS = 15000;

// With these the page's lookups count neither as queries nor as shown, and the daemon's `fields` do not apply to its events.
const HEADERS = { "Fancl-Preview": "true", "Content-Type": "application/vnd.fancl.events+x-ndjson" };

export const hasKey = () => sessionStorage.getItem(KEY) !== null;
export const setKey = (key) => sessionStorage.setItem(KEY, key);
export const dropKey = () => sessionStorage.removeItem(KEY);

// call throws an error with the answer's status, or with none if the daemon gave no whole answer in time.
export async function call(method, path, { query = {}, body, patience = PATIENCE_MS } = {}) {
  const headers = hasKey() ? { ...HEADERS, Authorization: `Bearer ${sessionStorage.getItem(KEY)}` } : HEADERS;
  const search = new URLSearchParams(query).toString();
  const request = { method, headers, body: JSON.stringify(body), signal: AbortSignal.timeout(patience) };
  let response;
  try {
    response = await fetch(search ? `${path}?${search}` : path, request);
    if (response.ok) return await response.json();
  } catch {
    throw new Error("The daemon does not answer.");
  }
  const refusal = await response.json().catch(() => ({})); // a proxy's may not be JSON
  throw Object.assign(new Error(refusal.error ?? `Status ${response.status}`), { status: response.status });
}

export const get = (path, query) => call("GET", path, { query });

// mayPass tells an error of the daemon's state from one of the request, which no retry would mend.
export const mayPass = (error) => error.status !== 400;
