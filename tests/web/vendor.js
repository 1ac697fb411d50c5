// Copies the files of uPlot that the page needs from its npm package, at the version pinned here.

import { copyFileSync } from "node:fs";
import { basename, join } from "node:path";
import { ROOT } from "./support/server.js";

for (const path of ["dist/uPlot.esm.js", "dist/uPlot.min.css", "LICENSE"]) {
  const source = join(ROOT, "tests/web/node_modules/uplot", path);
  copyFileSync(source, join(ROOT, "server/web/vendor/uplot", basename(path)));
}
