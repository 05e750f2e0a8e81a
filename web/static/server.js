// Requests to the server. Only the reply to the last request of each job is handed on.

const asked = {};
const replies = {};
let count = 0;

export function ask(job, more = {}) {
  if (!Shiny.shinyapp?.isConnected()) return;
  asked[job] = { ...more, job, id: String(++count) };
  Shiny.setInputValue("request", asked[job], { priority: "event" });
}

export function forget(...jobs) {
  for (const job of jobs) delete asked[job];
}

export const disconnected = new Promise((resolve) => $(document).on("shiny:disconnected", resolve));

export const onReply = (handlers) => Object.assign(replies, handlers);

Shiny.addCustomMessageHandler("reply", (reply) => {
  const request = asked[reply.job];
  if (request?.id !== reply.id) return;
  if ("progress" in reply) replies.progress(reply);
  else replies[reply.job]?.(reply, request);
});
