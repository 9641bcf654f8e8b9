//! Imports run one way: between modules as the table in docs/design.md says, and inside every folder without a cycle.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

/// Modules that all may import.
const OPEN: [&str; 3] = ["error", "choice", "random"];

/// Imports that the table's last column rules out, though the imported module stands above.
const APART: [(&str, &str); 9] = [
    ("storage", "graph"),
    ("format", "kernel"),
    ("generate", "kernel"),
    ("reduce", "format"),
    ("ids", "reduce"),
    ("plan", "format"),
    ("forest", "kernel"),
    ("forest", "reduce"),
    ("forest", "solve"),
];

/// A module's path from the crate's root, such as `["reduce", "sweep"]`.
type Module = Vec<String>;

/// The code of each module, without comments and tests.
struct Sources(BTreeMap<Module, String>);

impl Sources {
    fn read() -> Self {
        let mut sources = Self(BTreeMap::new());
        sources.add_folder(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), &[]);
        sources
    }

    fn add_folder(&mut self, folder: &Path, parent: &[String]) {
        for path in folder.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
            let name = path.file_stem().unwrap().to_str().unwrap();
            let module = [parent, &[name.to_owned()]].concat();
            // Tests may drive a module through the whole library.
            if name.ends_with("tests") || name == "main" {
                continue;
            } else if path.is_dir() {
                self.add_folder(&path, &module);
            } else if path.extension().is_some_and(|ending| ending == "rs") {
                let module = if ["mod", "lib"].contains(&name) { parent.to_vec() } else { module };
                self.0.insert(module, without_tests(&fs::read_to_string(&path).unwrap()));
            }
        }
    }

    /// The module that defines what `path` names in `module`, through any re-exports.
    fn resolve(&self, module: &[String], path: &[String]) -> Module {
        let Some((first, rest)) = path.split_first() else { return module.to_vec() };
        let child = [module, &path[..1]].concat();
        match first.as_str() {
            "crate" => self.resolve(&[], rest),
            "super" => self.resolve(&module[..module.len() - 1], rest),
            "self" => self.resolve(module, rest),
            _ if self.0.contains_key(&child) => self.resolve(&child, rest),
            _ => {
                let statements = self.0[module].split(';').filter_map(|statement| statement.split_once("use "));
                let mut imports = statements.flat_map(|(_, tree)| self.paths(module, tree));
                let import = imports.find(|import| import.last() == Some(first));
                import.map_or(module.to_vec(), |import| self.resolve(module, &[&import, rest].concat()))
            }
        }
    }

    /// The paths into the crate that `code` in `module` spells out.
    fn paths(&self, module: &[String], code: &str) -> Vec<Module> {
        let is_ours = |first: &String| {
            ["crate", "super", "self"].contains(&first.as_str())
                || self.0.contains_key(&[module, std::slice::from_ref(first)].concat())
        };
        paths(code).into_iter().filter(|path| path.len() > 1 && is_ours(&path[0])).collect()
    }

    /// Each pair of a module and another that it imports from.
    fn imports(&self) -> BTreeSet<(Module, Module)> {
        let of = |(module, code): (&Module, &String)| {
            self.paths(module, code).iter().map(|path| (module.clone(), self.resolve(module, path))).collect::<Vec<_>>()
        };
        self.0.iter().flat_map(of).filter(|(from, to)| from != to).collect()
    }

    /// The files that lie on or lead to a cycle. A subfolder counts as one file of its folder.
    fn cycles(&self) -> BTreeSet<(String, String)> {
        let as_siblings = |(from, to): (Module, Module)| {
            let shared = from.iter().zip(&to).take_while(|(a, b)| a == b).count();
            let sibling = |module: &Module| {
                format!("{}/{}", module[..shared].join("/"), module.get(shared).map_or("mod", |name| name))
            };
            (sibling(&from), sibling(&to))
        };
        let mut edges: BTreeSet<_> = self.imports().into_iter().map(as_siblings).collect();
        loop {
            let (sources, targets): (BTreeSet<_>, BTreeSet<_>) = edges.iter().cloned().unzip();
            let before = edges.len();
            edges.retain(|(from, to)| targets.contains(from) && sources.contains(to));
            if edges.len() == before {
                return edges;
            }
        }
    }
}

#[test]
fn modules_import_only_from_those_above_them() {
    let design = fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join("docs/design.md")).unwrap();
    let rows = design.lines().skip_while(|line| !line.starts_with("| Module |")).skip(2);
    let order: Vec<_> = OPEN.into_iter().chain(rows.map_while(|row| row.split('`').nth(1))).collect();
    let place = |module: &str| {
        order.iter().position(|&listed| listed == module).unwrap_or_else(|| panic!("docs/design.md lacks `{module}`"))
    };
    let mut faults = Sources::read().imports();
    faults.retain(|(from, to)| match (from.first(), to.first()) {
        (Some(from), Some(to)) => place(to) > place(from) || APART.contains(&(from, to)),
        _ => false,
    });
    assert!(faults.is_empty(), "against docs/design.md: {faults:?}");
}

#[test]
fn no_folder_has_a_cycle_of_imports() {
    assert_eq!(Sources::read().cycles(), BTreeSet::new());
}

#[test]
fn cycles_are_seen_through_groups_re_exports_and_subfolders() {
    let sources = |last: &str| {
        let files = [
            ("", "mod a; pub use a::One;"),
            ("a", "mod b; mod c; pub use b::One; pub use self::c::{d::Two, Three};"),
            ("a/b", "use super::{Two, c::Three}; pub struct One;"),
            ("a/c", "pub mod d; pub struct Three;"),
            ("a/c/d", last),
        ];
        let module = |path: &str| path.split_terminator('/').map(str::to_owned).collect();
        Sources(files.into_iter().map(|(path, code)| (module(path), code.to_owned())).collect())
    };
    assert!(sources("pub struct Two;").cycles().is_empty());
    assert_eq!(sources("pub struct Two(crate::One);").cycles().len(), 2);
}

/// A file without its comments, tests and inline modules. It relies on rustfmt, which ends an item at the margin.
fn without_tests(text: &str) -> String {
    let mut in_item = false;
    let lines = text.lines().filter(|line| {
        let skipped =
            in_item || ["#[test]", "#[cfg(test)]"].contains(line) || line.starts_with("mod ") && line.ends_with('{');
        in_item = skipped && (line.starts_with(' ') || !line.ends_with(['}', ';']));
        !skipped && !line.trim_start().starts_with("//")
    });
    // A visibility such as `pub(in crate::reduce)` imports nothing.
    lines.collect::<Vec<_>>().join("\n").replace("pub(in crate::", "pub(in ")
}

/// Every path in `code`, with groups such as `a::{b, c::d}` spelled out.
fn paths(code: &str) -> Vec<Module> {
    let (mut paths, mut path, mut groups, mut rest) = (Vec::new(), Module::new(), Vec::<Module>::new(), code);
    while let Some(letter) = rest.chars().next() {
        let word = rest.split(|letter: char| !letter.is_alphanumeric() && letter != '_').next().unwrap();
        if word.is_empty() {
            if letter == '}' {
                groups.pop();
            }
            rest = &rest[letter.len_utf8()..];
            continue;
        }
        if path.is_empty() {
            path = groups.last().cloned().unwrap_or_default();
        }
        path.push(word.to_owned());
        rest = &rest[word.len()..];
        if rest.starts_with("::{") {
            groups.push(std::mem::take(&mut path));
        } else if !rest.starts_with("::") || rest.starts_with("::<") || rest.starts_with("::*") {
            paths.push(std::mem::take(&mut path));
        }
    }
    paths
}
