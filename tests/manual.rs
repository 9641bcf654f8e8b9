//! The manual's examples print what the pages show, and its links lead somewhere.
//!
//! Every `console` block is run. Examples on graphs too large for a test are in `text` blocks.
#![cfg(feature = "cli")]

#[allow(dead_code)]
mod common;

use std::fs;
use std::path::{Path, PathBuf};

use common::Folder;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

/// README.md and the pages under docs/.
fn pages() -> Vec<PathBuf> {
    let docs = Path::new(ROOT).join("docs").read_dir().unwrap().map(|entry| entry.unwrap().path());
    let markdown = docs.filter(|path| path.extension().is_some_and(|ending| ending == "md"));
    markdown.chain([Path::new(ROOT).join("README.md")]).collect()
}

struct Example {
    command: String,
    /// Standard output and standard error together.
    output: String,
}

fn examples(page: &str) -> Vec<Example> {
    let mut examples: Vec<Example> = Vec::new();
    for block in page.split("```console\n").skip(1) {
        for line in block.lines().take_while(|&line| line != "```") {
            match line.strip_prefix("$ ") {
                Some(command) => examples.push(Example { command: command.to_owned(), output: String::new() }),
                None => examples.last_mut().unwrap().output += &format!("{line}\n"),
            }
        }
    }
    examples
}

/// The lines of `output`, without what depends on the machine: progress, times, threads, memory and buffered I/O.
fn masked(output: &str) -> Vec<&str> {
    let is_progress =
        |line: &str| line.contains(": ") && [" so far", " left", "/s"].iter().any(|end| line.ends_with(end));
    let lines = output.lines().filter(|line| !is_progress(line));
    lines
        .map(|line| match line.split_once("  ") {
            Some((label @ ("I/O" | "memory" | "check"), _)) => label,
            Some(("strategy", _)) => line.split(',').next().unwrap(),
            _ => line,
        })
        .collect()
}

#[test]
fn the_examples_print_what_the_pages_show() {
    for path in pages() {
        let examples = examples(&fs::read_to_string(&path).unwrap());
        assert!(!path.ends_with("tutorial.md") || examples.len() >= 5, "the walk's commands were not found");
        if path.ends_with("parquet.md") && !cfg!(feature = "parquet") {
            continue;
        }
        let folder = Folder::with(&[]);
        std::os::unix::fs::symlink(Path::new(ROOT).join("bench-data"), folder.path("bench-data")).unwrap();
        for Example { command, output } in examples {
            let printed = folder.shell(&format!("exec 2>&1\n{command}")).out;
            assert_eq!(masked(&printed), masked(&output), "{}: {command}", path.display());
        }
    }
}

/// The lines of a page that are outside its code blocks.
fn prose(page: &str) -> impl Iterator<Item = &str> {
    page.split("```").step_by(2).flat_map(str::lines)
}

/// The anchor that GitHub gives to each heading.
fn anchors(page: &str) -> Vec<String> {
    let headings = prose(page).filter(|line| line.starts_with('#')).map(|line| line.trim_start_matches('#').trim());
    let is_dropped = |letter: char| !letter.is_alphanumeric() && !"-_ ".contains(letter);
    headings.map(|heading| heading.to_lowercase().replace(is_dropped, "").replace(' ', "-")).collect()
}

#[test]
fn relative_links_and_their_anchors_resolve() {
    let mut broken = Vec::new();
    for path in pages() {
        let page = fs::read_to_string(&path).unwrap();
        let links = prose(&page).flat_map(|line| line.split("](").skip(1)).filter_map(|rest| rest.split(')').next());
        for link in links.filter(|link| !link.contains("://")) {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { path.clone() } else { path.with_file_name(file) };
            let has_anchor = || anchors(&fs::read_to_string(&target).unwrap()).iter().any(|found| found == anchor);
            if !target.exists() || !(anchor.is_empty() || has_anchor()) {
                broken.push(format!("{}: {link}", path.display()));
            }
        }
    }
    assert!(broken.is_empty(), "broken links:\n{}", broken.join("\n"));
}

#[test]
fn the_readme_links_to_every_page() {
    let readme = fs::read_to_string(Path::new(ROOT).join("README.md")).unwrap();
    for path in pages().iter().filter(|path| !path.ends_with("README.md")) {
        let link = format!("]({})", path.strip_prefix(ROOT).unwrap().display());
        assert!(readme.contains(&link), "README.md lacks {link}");
    }
}
