//! Noticing that nodes have names beside their ids, as those from igraph, Cytoscape and Gephi do.

use crate::error::quoted;
use crate::format::pipeline::SharedState;

const NAME_ATTRIBUTES: [&str; 3] = ["name", "shared name", "label"];
/// As many characters of a name as a message could show.
const SHOWN: usize = 64;

/// What the keys and the first node show.
#[derive(Default)]
pub(super) struct NodeNames {
    pub first_id: String,
    /// The id of the key for each of the [`NAME_ATTRIBUTES`].
    keys: [Option<String>; 3],
    /// The attribute that holds the first node's name, and the start of that name.
    attribute: &'static str,
    first_name: String,
    is_from_cytoscape: bool,
}

impl NodeNames {
    /// Takes note of a key that nodes may have.
    pub(super) fn declare(&mut self, id: &str, name: &str) {
        self.is_from_cytoscape |= name == "SUID";
        if let Some(at) = NAME_ATTRIBUTES.iter().position(|known| name.eq_ignore_ascii_case(known)) {
            self.keys[at] = Some(id.to_owned());
        }
    }

    /// Whether the first node's value for `key` is its name.
    pub(super) fn begin_name(&mut self, key: &str) -> bool {
        let found = self.keys.iter().position(|id| id.as_deref() == Some(key)).filter(|_| self.first_name.is_empty());
        found.map(|at| self.attribute = NAME_ATTRIBUTES[at]).is_some()
    }

    pub(super) fn add_text(&mut self, text: &str) {
        self.first_name.extend(text.chars().take(SHOWN.saturating_sub(self.first_name.chars().count())));
    }

    /// The end of the description of `file`, if its nodes have names that were not used.
    pub(super) fn describe(&self, file: &str, shared: &SharedState<'_>) -> Option<String> {
        let (id, name) = (self.first_id.chars().take(SHOWN).collect::<String>(), self.first_name.trim());
        if name.is_empty() || name == id {
            return None;
        }
        let [id, attribute, name] = [&id, self.attribute, name].map(|text| quoted(text.as_bytes()));
        // These programs make the ids up, so their users do not know them.
        if self.first_id == "n0" || self.is_from_cytoscape {
            let message =
                format!("vertices are the nodes' ids, such as {id}, and not their {attribute}, such as {name}");
            shared.warn_here("node names", format!("{file}: {message}"));
        }
        Some(format!("; vertices are the nodes' ids, not their {attribute}"))
    }
}
