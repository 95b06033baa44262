// Fetching the version's own files, with errors that a reader can act on.

const PATIENCE = 60; // seconds

/** `read` takes the body from the response, so that a stall in that counts too. */
export async function fetched(path, read, options = {}) {
  const address = path.split("/").map(encodeURIComponent).join("/");
  let response;
  try {
    response = await fetch(address, { ...options, signal: AbortSignal.timeout(1000 * PATIENCE) });
    if (response.ok) return await read(response);
  } catch (error) {
    if (error instanceof SyntaxError) throw new Error(`The server sent something else for ${path}.`);
    const why = error.name === "TimeoutError" ? `did not send ${path} in ${PATIENCE} s` : "could not be reached";
    throw new Error(`The server ${why}. Check your connection.`);
  }
  throw new Error(`The server did not give ${path} (error ${response.status}).`);
}

export const fetchJson = (path, options) => fetched(path, (response) => response.json(), options);
export const fetchBytes = async (path) => new Uint8Array(await fetched(path, (response) => response.arrayBuffer()));

/** Keeps so many answers of `make(key)`, and forgets one that failed, so that it is tried again. */
export function remembered(most, make) {
  const answers = new Map();
  return (key, ...more) => {
    if (!answers.has(key)) {
      if (answers.size >= most) answers.delete(answers.keys().next().value);
      answers.set(key, make(key, ...more));
      answers.get(key).catch(() => answers.delete(key));
    }
    return answers.get(key);
  };
}
