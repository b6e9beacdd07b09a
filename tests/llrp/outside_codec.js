// Translates between LLRP bytes and JSON with llrpjs, one line for each line read:
// a message as JSON gives its hex, and a message's hex, in quotes, gives its JSON.
const readline = require("readline");
const { LLRPMessage } = require("llrpjs");

function translate(given) {
  if (typeof given === "string") {
    return new LLRPMessage(Buffer.from(given, "hex")).decode().toLLRPData();
  }
  return new LLRPMessage(given).encode().getBuffer().toString("hex");
}

readline.createInterface({ input: process.stdin }).on("line", (line) => {
  const answer = translate(JSON.parse(line));
  console.log(JSON.stringify(answer, (_, value) => (typeof value === "bigint" ? `${value}` : value)));
});
