// Questions to the server. An answer has `errors` if there is none to give.

import { debounced, throttled } from "./dom.js";

export const page = String(Math.random());
const PATIENCE = 150; // milliseconds for which a newer request waits, before it ends the one under way

export async function ask(task, request = {}) {
  const failure = (message, hint) => ({ errors: [{ message, hint, severity: "error" }] });
  try {
    const response = await fetch(task, { method: "POST", body: JSON.stringify({ page, ...request }) });
    return response.ok ? await response.json() : failure(`fracc refused the request (${response.status})`);
  } catch {
    return failure("fracc does not answer", "start it again, and open the new address");
  }
}

/**
 * A function to call whenever the answer to `task` is out of date. Calls that come while one request is under way
 * make a single further one, from the newest state. `answered` also learns whether its answer is still the newest.
 * With a `pause`, each request first waits so many milliseconds.
 */
export function follower(task, request, answered, pause = 0) {
  let underWay = 0;
  let newest = null;
  let isWanted = false;

  async function send() {
    const sent = (newest = structuredClone(request()));
    isWanted = false;
    underWay += 1;
    const answer = await ask(task, sent);
    underWay -= 1;
    const isLast = sent === newest;
    const isCurrent = isLast && !isWanted;
    if (isWanted) begin();
    if (isLast && !answer.superseded) answered(answer, isCurrent, sent);
  }

  const begin = pause ? throttled(pause, send) : send;
  const hurry = debounced(PATIENCE, () => task === "run" && isWanted && underWay < 2 && send());
  return () => {
    isWanted = true;
    if (underWay) hurry();
    else begin();
  };
}
