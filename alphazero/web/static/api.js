// Talking to the server.

export async function request(path, body, signal) {
  const raw = body instanceof Blob;
  const options = body && {
    method: "POST",
    headers: { "Content-Type": raw ? "application/octet-stream" : "application/json" },
    body: raw ? body : JSON.stringify(body),
  };
  const response = await fetch(`api/${path}`, { ...options, signal }).catch((error) => {
    throw signal?.aborted ? error : new Error("The server does not answer. Is it still running?");
  });
  if (!response.ok) {
    const refusal = await response.json().catch(() => ({}));
    throw new Error(refusal.error ?? `The server failed with status ${response.status}.`);
  }
  return response;
}

export async function ask(path, body, signal) {
  const answer = await (await request(path, body, signal)).json();
  signal?.throwIfAborted();
  return answer;
}

/** The answers to one question, as they come. Aborting stops the server's work too. */
export async function* stream(path, body, signal) {
  const response = await request(path, body, signal);
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (let part = await reader.read(); !part.done; part = await reader.read()) {
    const lines = (rest + part.value).split("\n");
    rest = lines.pop();
    for (const line of lines) {
      signal.throwIfAborted();
      yield JSON.parse(line);
    }
  }
}

/** A kind of work of which only the newest matters. */
export class Latest {
  #controller = new AbortController();

  cancel() {
    this.#controller.abort();
  }

  begin() {
    this.cancel();
    this.#controller = new AbortController();
    return this.#controller.signal;
  }
}
