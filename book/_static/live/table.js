// A clean table of one or two columns, as spikes. Anything doubtful is refused, never guessed.

const pbnbTable = (() => {
  const [MOST_BYTES, MOST_SPIKES, MOST_UNITS] = [60e6, 3e6, 5000];
  const TOO_LARGE = "This page holds up to 60 MB and three million spikes.";
  const PER_SECOND = new Map([
    ["s", 1],
    ["ms", 1e3],
    ["µs", 1e6],
  ]);
  const NOT_POOLED =
    /trial|sweep|session|segment|block|run|repeat|day|well|amp|isi|interval|count/i;

  /** @param {string} cell */
  const number = (cell) => (cell === "" || /^0[xob]/i.test(cell) ? NaN : Number(cell));

  /** The column in which the values recur least. @param {string[][]} rows */
  function timeColumn(rows) {
    const distinct = rows[0].map((_, c) =>
      Number.isNaN(number(rows[0][c])) ? 0 : new Set(rows.map((row) => row[c])).size,
    );
    return distinct.indexOf(Math.max(...distinct));
  }

  /** @param {string} header @param {string} unit */
  function checkHeader(header, unit) {
    if (NOT_POOLED.test(header)) {
      throw new Error(
        "The header names trials, wells, samples or something else than times and units.",
      );
    }
    const word = /(?:^|[^a-z])(s|ms|[uµμ]s)(?![a-z])/i.exec(header)?.[1].toLowerCase();
    const stated = word?.replace(/[uμ]/, "µ") ?? unit;
    if (stated !== unit) throw new Error(`The header says ${stated}, and you chose ${unit}.`);
  }

  /** @param {string} text @param {string} unit @returns {Spikes} */
  function parse(text, unit) {
    if (text.length > MOST_BYTES) throw new Error(TOO_LARGE);
    const lines = text.split(/\r\n?|\n/);
    /** @param {string} line */
    const isData = (line) => /^\s*[^\s#]/.test(line);
    const sample = lines.slice(0, 2000).filter(isData);
    if (sample.length < 11) throw new Error("A fit needs more than ten spikes, one to a line.");
    const separator = ["\t", ";", ","].find((mark) => sample[5].trim().includes(mark)) ?? /\s+/;
    /** @param {string} line */
    const cells = (line) => line.trim().split(separator);
    let hasHeader = cells(sample[0]).every((cell) => Number.isNaN(number(cell)));
    if (hasHeader) checkHeader(sample[0], unit);
    const rows = sample.slice(Number(hasHeader)).map(cells);
    const [width, column] = [rows[0].length, timeColumn(rows)];
    if (width > 2)
      throw new Error(`This table has ${width} columns, and the page takes one or two.`);
    if (separator === "," && !hasHeader && rows.every((row) => /^\d+,\d+$/.test(row.join()))) {
      throw new Error("These could be decimal commas, or two columns of whole numbers.");
    }

    const [times, units] = [new Float64Array(lines.length), new Uint16Array(lines.length)];
    /** @type {Map<string, number>} */
    const codes = new Map();
    let count = 0;
    lines.forEach((line, i) => {
      if (!isData(line)) return;
      if (hasHeader) {
        hasHeader = false;
        return;
      }
      const row = cells(line);
      times[count] = number(row[column] ?? "") / (PER_SECOND.get(unit) ?? NaN);
      if (row.length !== width || !Number.isFinite(times[count])) {
        throw new Error(`Line ${i + 1}, “${line.slice(0, 40)}”, is not a spike like the others.`);
      }
      const label = width > 1 ? row[1 - column].trim() : "";
      if (!codes.has(label)) codes.set(label, codes.size);
      if (codes.size > MOST_UNITS) throw new Error("The second column does not look like units.");
      units[count++] = codes.get(label) ?? 0;
      if (count > MOST_SPIKES) throw new Error(TOO_LARGE);
    });
    const labels = [...codes.keys()];
    if (labels.some((label) => number(label) % 1) || codes.size > Math.max(count / 2, 1)) {
      throw new Error("Neither column looks like the labels of units.");
    }
    if (new Set(labels.map((label) => /^"?([A-P]\d\d?)_\d\d/.exec(label)?.[1])).size > 1) {
      throw new Error("These electrodes are in several wells, which must not be pooled.");
    }
    const spikes = pbnbPairs.sorted(
      times.slice(0, count),
      codes.size > 1 ? units.slice(0, count) : null,
    );
    if (spikes.times[count >> 2] === spikes.times[count >> 1]) {
      throw new Error("A quarter or more of these times are equal. Are they padding or counts?");
    }
    if (spikes.times.filter((time, i, all) => time !== all[i - 1]).length < count / 4) {
      throw new Error("Most of these times are equal. Are they counts or labels?");
    }
    const step = spikes.times[1] - spikes.times[0];
    if (
      spikes.times.every((time, i, all) => !i || Math.abs(time - all[i - 1] - step) < step / 100)
    ) {
      throw new Error("These times rise in equal steps, as a time axis does.");
    }
    return spikes;
  }

  return { parse, units: [...PER_SECOND.keys()], MOST_BYTES, TOO_LARGE };
})();
