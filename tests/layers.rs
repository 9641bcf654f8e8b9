//! Imports run one way, as the table of modules in docs/design.md says.

use std::collections::HashMap;
use std::fs;
use std::path::{Path, PathBuf};

/// Modules that all may import.
const OPEN: [&str; 3] = ["error", "choice", "random"];

/// What the table's last column rules out, though it stands above.
const APART: [(&str, &str); 6] = [
    ("storage", "graph"),
    ("format", "kernel"),
    ("generate", "kernel"),
    ("reduce", "format"),
    ("forest", "kernel"),
    ("forest", "reduce"),
];

#[test]
fn modules_import_only_from_those_above_them() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let (source, design) = (root.join("src"), fs::read_to_string(root.join("docs/design.md")).unwrap());
    let rows = design.lines().skip_while(|line| !line.starts_with("| Module |")).skip(2);
    let order: Vec<_> = OPEN.into_iter().chain(rows.map_while(|row| row.split('`').nth(1))).collect();
    let place = |module: &str| order.iter().position(|&listed| listed == module);
    let library = code(&source.join("lib.rs"));
    let owners = owners(&library);

    let mut faults = Vec::new();
    for path in files(&source) {
        let file = path.strip_prefix(&source).unwrap().to_str().unwrap();
        // Tests may drive a module through the whole library.
        if ["lib.rs", "main.rs"].contains(&file) || file.ends_with("tests.rs") || file.contains("/tests/") {
            continue;
        }
        let module = file.split(['/', '.']).next().unwrap();
        assert!(place(module).is_some(), "docs/design.md does not list `{module}`");
        let depth = file.trim_end_matches("/mod.rs").split('/').count();
        let code = code(&path);
        for name in [roots(&code, "crate::"), roots(&code, &"super::".repeat(depth))].concat() {
            let target = owners.get(name).copied().unwrap_or(name);
            let allowed = place(target).is_some() && place(target) <= place(module);
            if !allowed || APART.contains(&(module, target)) {
                faults.push(format!("src/{file} imports `{target}`, as crate::{name}"));
            }
        }
    }
    assert!(faults.is_empty(), "against docs/design.md:\n{}", faults.join("\n"));
}

#[test]
fn grouped_inline_and_re_exported_paths_are_seen() {
    let code = "use crate::{a::{B, c}, D};\nfn f() { crate::e::g(h, i) }";
    assert_eq!(roots(code, "crate::"), ["a", "D", "e"]);
    let owners = owners("mod a;\npub use a::b::{C, d};\npub use e::F;");
    assert_eq!(owners, HashMap::from([("C", "a"), ("d", "a"), ("F", "e")]));
}

fn files(folder: &Path) -> Vec<PathBuf> {
    let paths = folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    let all = paths.flat_map(|path| if path.is_dir() { files(&path) } else { vec![path] });
    all.filter(|path| path.extension().is_some_and(|ending| ending == "rs")).collect()
}

/// A file without its comments and tests. It relies on rustfmt, which ends an item at the margin.
fn code(path: &Path) -> String {
    let (text, mut in_test) = (fs::read_to_string(path).unwrap(), false);
    let lines = text.lines().filter(|line| {
        let skipped = in_test || ["#[test]", "#[cfg(test)]"].contains(line);
        let ends_item = !line.starts_with(' ') && line.ends_with(['}', ';']);
        in_test = skipped && !ends_item;
        !skipped && !line.trim_start().starts_with("//")
    });
    lines.collect::<Vec<_>>().join("\n")
}

/// The module behind each name that lib.rs re-exports.
fn owners(library: &str) -> HashMap<&str, &str> {
    let statements = library.split("\npub use ").skip(1).map(|rest| rest.split(';').next().unwrap());
    let names = statements.flat_map(|statement| {
        let names = statement.rsplit("::").next().unwrap().split(',').map(word).filter(|name| !name.is_empty());
        names.map(|name| (name, word(statement)))
    });
    names.collect()
}

/// The first name of each path that follows `prefix`.
fn roots<'a>(code: &'a str, prefix: &str) -> Vec<&'a str> {
    let mut names = Vec::new();
    for rest in code.split(prefix).skip(1) {
        let mut depth = 0;
        for (at, byte) in rest.bytes().enumerate() {
            depth += i32::from(byte == b'{') - i32::from(byte == b'}');
            if at == 0 || (depth == 1 && byte == b',') {
                names.push(word(&rest[at..]));
            }
            if depth == 0 {
                break;
            }
        }
    }
    names.retain(|name| !name.is_empty());
    names
}

/// The first name in `text`, after any brace, comma or space.
fn word(text: &str) -> &str {
    let text = text.trim_start_matches(['{', ',', ' ', '\n']);
    text.split(|letter: char| !letter.is_alphanumeric() && letter != '_').next().unwrap()
}
