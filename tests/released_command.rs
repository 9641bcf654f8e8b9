//! The command keeps every flag, value, default and report key that tests/data/command.txt lists. It may add more.
#![cfg(feature = "cli")]

#[allow(dead_code, reason = "each test program uses a part of it")]
mod common;

use std::collections::BTreeSet;

use common::Folder;
use serde_json::Value;

const SUBCOMMANDS: [&str; 10] =
    ["solve", "plan", "verify", "compare", "cluster", "extract", "convert", "generate", "completions", "man"];

#[test]
fn no_flag_or_report_key_is_lost() {
    let folder = Folder::with(&[("graph.txt", "0 1 5\n1 2 3\n2 0 4\n2 3 1\n")]);
    let mut listing = BTreeSet::new();
    list_flags("spanwood", &folder.run("-h").succeeds().out, &mut listing);
    for subcommand in SUBCOMMANDS {
        list_flags(subcommand, &folder.run(&format!("{subcommand} -h")).succeeds().out, &mut listing);
    }
    for (subcommand, args) in [("solve", "--strategy sweep"), ("plan", ""), ("compare", "--memory 16M")] {
        folder.run(&format!("{subcommand} graph.txt {args} --report report.json")).succeeds();
        list_keys(&format!("{subcommand} report "), &folder.json("report.json"), &mut listing);
    }
    let lost: Vec<_> = include_str!("data/command.txt").lines().filter(|&line| !listing.contains(line)).collect();
    assert!(lost.is_empty(), "the command has lost:\n{}", lost.join("\n"));
}

/// Adds a line for each flag in the short `help`, and for its short form, its default and each of its values.
fn list_flags(subcommand: &str, help: &str, listing: &mut BTreeSet<String>) {
    // An entry begins with its flag or its argument, and may go on in lines that are indented further.
    let mut entries: Vec<String> = Vec::new();
    for line in help.lines() {
        let (text, indent) = (line.trim(), line.len() - line.trim_start().len());
        match entries.last_mut() {
            Some(entry) if indent > 6 => *entry += &format!("  {text}"),
            _ if text.starts_with(['-', '<']) => entries.push(text.to_owned()),
            _ => {}
        }
    }
    for entry in &entries {
        let mut words = entry.split("  ").next().unwrap().split(' ').peekable();
        let short = words.next_if(|word| word.ends_with(',')).map(|word| word.trim_end_matches(','));
        let flag = words.next().filter(|word| word.starts_with('-')).unwrap_or("ARGUMENT");
        let value = words.next().map_or("", |word| if word.starts_with('[') { " [VALUE]" } else { " VALUE" });
        let note = |start| entry.split_once(start).and_then(|(_, rest)| rest.split(']').next());

        let name = format!("{subcommand} {flag}");
        listing.insert(format!("{name}{value}"));
        listing.extend(short.map(|short| format!("{name} is also {short}")));
        // A default with a space in it is a description, whose words may change.
        let default = note("[default: ").filter(|default| !default.contains(' '));
        listing.extend(default.map(|default| format!("{name} defaults to {default}")));
        let choices = note("[possible values: ").into_iter().flat_map(|choices| choices.split(", "));
        listing.extend(choices.map(|choice| format!("{name} may be {choice}")));
    }
}

/// Adds a line with the path and the type of each value in `json`.
fn list_keys(path: &str, json: &Value, listing: &mut BTreeSet<String>) {
    let kind = match json {
        // Which counters there are depends on the kernel.
        Value::Object(_) if path.ends_with("kernel_counters") => "object",
        Value::Object(fields) => {
            return fields.iter().for_each(|(key, value)| list_keys(&format!("{path}.{key}"), value, listing));
        }
        Value::Array(items) => return items.iter().for_each(|item| list_keys(&format!("{path}[]"), item, listing)),
        Value::Null => return,
        Value::Bool(_) => "boolean",
        Value::Number(_) => "number",
        Value::String(_) => "string",
    };
    listing.insert(format!("{path} is {kind}"));
}
