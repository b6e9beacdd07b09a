// The frame list and its filters.
const GROUP = {head: 0, content: 1, measurement: 2};

function contentOf({fields, shape}) {
  if (fields.type === "EPC") return fields.epc || "(empty)";
  if (fields.step) return fields.step;
  const first = ["q", "error", "message", "data"].filter(key => key in fields);
  const rest = shape.filter(([key, group]) => group === GROUP.content && !first.includes(key));
  return [...first, ...rest.map(([key]) => key)].map(key => `${key}=${fields[key]}`).join(" ");
}

function searchFor(text) {
  byId("search").value = text;
  byId("search").dispatchEvent(new Event("input"));
}

function startFrameList() {
  const list = new List("frames", {
    chosen: () => state.frame,
    choose: goTo,
    cells: frame => {
      const {type, from, crc, collided} = frame.fields;
      const fault = crc === "bad" ? "bad CRC  " : collided ? "collision  " : "";
      return [
        element("span", (frame.from * 1e3).toFixed(3)),
        element("span", `${from === "tag" ? "←" : "→"} ${type}`, frame.role),
        element("span", (data.readers.length > 1 ? `${frame.fields.reader ?? "?"}: ` : "") + fault + contentOf(frame)),
      ];
    },
  });

  const kinds = new Map([
    ["All", () => true],
    ["Reader", frame => frame.fields.from === "reader"],
    ["Tag", frame => frame.fields.from === "tag"],
    ["Faulty", frame => frame.role === "bad"],
    ["Out of spec", frame => frame.fields.out_of_spec],
    ...data.kept_samples < data.heard_samples ? [["With samples", hasSamples]] : [],
    ...frames.map(({fields: {type}}) => [type, frame => frame.fields.type === type]),
  ]);
  byId("kind").append(...[...kinds.keys()].map(name => element("option", name)));

  // A word with "=" must match a whole field, so that q=1 does not find q=10.
  function matches(frame, word) {
    frame.text ??= frame.shape
      .filter(([key, group]) => group === GROUP.content || ["type", "crc", "from", "reader"].includes(key))
      .map(([key]) => ` ${key}=${frame.fields[key]} `).join("").toLowerCase();
    return frame.text.includes(/=./.test(word) ? ` ${word} ` : word);
  }

  function filter() {
    const words = byId("search").value.toLowerCase().split(/\s+/).filter(Boolean);
    const ofKind = kinds.get(byId("kind").value);
    list.fill(frames.filter(frame => ofKind(frame) && words.every(word => matches(frame, word))));
    byId("count").textContent = `${grouped(list.items.length)} of ${grouped(data.heard_frames)}`;
  }

  byId("kind").addEventListener("change", filter);
  byId("search").addEventListener("input", filter);
  frameListeners.push(() => list.revealChosen());
  filter();
}
