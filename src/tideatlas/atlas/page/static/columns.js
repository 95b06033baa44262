// One cell's figures: from the pack that holds its column, or from the Zarr if there are no packs.

import { fetchBytes, remembered } from "./requests.js";
import { unblosc } from "./zarr.js";

const packAt = remembered(40, async (path) => new Float32Array(unblosc(await fetchBytes(path)).buffer));

/**
 * Each variable's values at that level, by its path such as "tides/phase", and also by its name
 * alone for the first that has it. `at(path, level)` gives another level of a packed column.
 */
export async function readCell(source, column, level) {
  const { variables, columns, width } = source.description.packs;
  const paths = Object.keys(variables);
  let [values, at] = [null, null];
  if (columns) {
    const pack = await packAt(`page/columns-${source.number}-${Math.floor(column / columns)}.bin`);
    at = (path, wanted) => {
      const { start, count, levels } = variables[path];
      const first = (column % columns) * width + start + (levels ? wanted * count : 0);
      return Float64Array.from(pack.subarray(first, first + count));
    };
    values = paths.map((path) => at(path, level));
  } else {
    values = await Promise.all(paths.map((path) => source.read(path, source.at(column, level))));
  }
  const named = paths.flatMap((path, n) => [[path, values[n]], [path.split("/")[1], values[n]]]);
  return { ...Object.fromEntries(named.reverse()), at };
}
