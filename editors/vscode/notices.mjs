// The notices that the licences of other people's code ask for, read from that code as it is installed.

import { execFileSync } from "node:child_process";
import { copyFileSync, existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";

const NOTICE = /^(licen[cs]e|unlicense|copying|copyright|notice|third.?party)/i;

function output(command, ...words) {
  return execFileSync(command, words, { encoding: "utf8", maxBuffer: 1 << 28 }).trim();
}

/** A file that comes with the Rust toolchain. */
function ofToolchain(name) {
  const path = join(output("rustc", "--print", "sysroot"), "share/doc/rust", name);
  if (!existsSync(path)) throw new Error(`the notices need ${path}, which a toolchain from rustup has`);
  return path;
}

/** The licence files of a package. One that has none gets the standard text of the licence that it names. */
function texts({ name, licence, folder }) {
  const entries = readdirSync(folder, { withFileTypes: true });
  const files = entries.filter((entry) => entry.isFile() && NOTICE.test(entry.name));
  const paths = files.map((file) => join(folder, file.name)).sort();
  if (paths.length === 0) {
    if (!/^[\w.-]+( OR [\w.-]+)*$/.test(licence ?? "")) {
      throw new Error(`${name} has no licence file, and names no single licence to use`);
    }
    paths.push(ofToolchain(`licenses/${licence.split(" OR ").sort()[0]}.txt`));
  }
  return paths.map((path) => readFileSync(path, "utf8").trim());
}

/** The crates from elsewhere that the command depends on, on this platform. */
function crates() {
  const platform = `--filter-platform=${output("rustc", "--print", "host-tuple")}`;
  const metadata = JSON.parse(output("cargo", "metadata", "--locked", "--format-version=1", platform));
  const nodes = new Map(metadata.resolve.nodes.map((node) => [node.id, node]));
  const used = new Set([metadata.resolve.root]);
  for (const id of used) {
    for (const dependency of nodes.get(id).deps) {
      if (dependency.dep_kinds.some(({ kind }) => kind === null)) used.add(dependency.pkg);
    }
  }
  return metadata.packages
    .filter((crate) => used.has(crate.id) && crate.source)
    .map((crate) => ({
      name: `${crate.name} ${crate.version}`,
      licence: crate.license,
      authors: crate.authors.join(", "),
      folder: dirname(crate.manifest_path),
    }));
}

/** The npm packages that these bundled files belong to. */
function modules(files) {
  const folders = new Set(files.flatMap((file) => file.match(/^.*node_modules\/(?:@[^/]+\/)?[^/]+/) ?? []));
  return [...folders].sort().map((folder) => {
    const { name, version, license, author } = JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));
    return { name: `${name} ${version}`, licence: license, authors: author?.name ?? author, folder };
  });
}

function section(title, lines) {
  return ["=".repeat(80), ...title, "", lines.join(`\n\n${"-".repeat(80)}\n\n`), ""].join("\n");
}

function write(path, packages) {
  const sections = packages.map((found) => {
    const authors = found.authors ? [`By ${found.authors}`] : [];
    return section([`${found.name} (${found.licence})`, ...authors], texts(found));
  });
  const opening =
    "Tessera is built with the software below. These terms cover that software, and not Tessera.\n";
  writeFileSync(path, [opening, ...sections].join("\n"));
}

/** Fills a folder with the notices for the command, and for the `bundled` files of the extension. */
export function writeNotices(folder, bundled) {
  mkdirSync(folder, { recursive: true });
  write(join(folder, "crates.txt"), crates());
  write(join(folder, "node-modules.txt"), modules(bundled));
  copyFileSync(ofToolchain("COPYRIGHT-library.html"), join(folder, "rust-library.html"));
}
