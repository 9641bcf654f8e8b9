//! What each element of a GraphML file means.

use std::borrow::Cow;
use std::fmt::Display;

use quick_xml::XmlVersion;
use quick_xml::escape::resolve_xml_entity;
use quick_xml::events::{BytesRef, BytesStart, Event};

use super::attributes::{EdgeTable, Key, LONGEST};
use super::node_names::NodeNames;
use crate::error::{Error, Result, printable, quoted};
use crate::format::parse::{BatchBuilder, SampledIds};
use crate::format::pipeline::SharedState;
use crate::format::read::summary::FileSummary;

/// The most bytes of the names of all open elements, which bounds the depth of nesting.
const LONGEST_PATH: usize = 4 << 10;
const NUMBER_TYPES: [&str; 5] = ["int", "integer", "long", "float", "double"];

/// What an open element is.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Element {
    Root,
    Key,
    Default,
    Graph,
    Node,
    Edge,
    /// The `<data>` of an edge, with its column.
    EdgeValue(usize),
    /// The `<data>` with the first node's name.
    NodeName,
    /// An element that does not affect the graph, or one inside such an element.
    Ignored,
}

#[derive(Default)]
pub(super) struct Document {
    pub file: String,
    /// The line of the current event.
    pub line: u64,
    /// The open elements, each with the offset of its name in `path`.
    open: Vec<(Element, usize)>,
    path: String,
    has_root: bool,
    graphs: u64,
    nodes: u64,
    edges: EdgeTable,
    /// The line at which the current edge starts.
    edge_line: u64,
    /// The open `<key>`, if edges may have that key.
    key: Option<Key>,
    names: NodeNames,
}

impl Document {
    pub(super) fn new(file: &str) -> Self {
        Self { file: file.to_owned(), line: 1, ..Self::default() }
    }

    pub(super) fn is_complete(&self) -> bool {
        self.has_root && self.open.is_empty()
    }

    fn place(&self) -> String {
        format!("{}, line {}", self.file, self.line)
    }

    pub(super) fn error(&self, message: impl Display) -> Error {
        Error::input(self.place(), message)
    }

    pub(super) fn malformed(&self, cause: impl Display) -> Error {
        let cause: String = cause.to_string().chars().take(200).collect();
        self.error(format_args!("the XML is not well formed ({cause}); mend it"))
    }

    fn innermost(&self) -> Option<Element> {
        self.open.last().map(|open| open.0)
    }

    pub(super) fn add_event(&mut self, event: &Event<'_>, out: &mut BatchBuilder<'_>) -> Result<()> {
        match event {
            Event::Start(tag) => self.start(tag, out),
            Event::Empty(tag) => self.start(tag, out).and_then(|()| self.end(tag.name().as_ref(), out)),
            Event::End(tag) => self.end(tag.name().as_ref(), out),
            Event::Text(text) if text.starts_with('&') && self.keeps_text() => {
                Err(self.error(format_args!("{} has a & that starts no entity; write it as &amp;", quoted(text.as_bytes()))))
            }
            Event::Text(text) => self.add_text(text),
            Event::CData(text) => self.add_text(text),
            Event::GeneralRef(reference) => self.add_reference(reference),
            // A default for an XML attribute would change the graph as an entity does.
            Event::DocType(text) if text.contains("<!ENTITY") || text.contains("<!ATTLIST") => Err(self.error(
                "the DOCTYPE declares entities or defaults, which are not expanded; write their values in place, and remove it",
            )),
            _ => Ok(()),
        }
    }

    /// Whether the text of the innermost element is used. Other text is passed over, whatever it holds.
    fn keeps_text(&self) -> bool {
        matches!(self.innermost(), Some(Element::EdgeValue(_) | Element::Default | Element::NodeName))
    }

    fn add_reference(&mut self, reference: &BytesRef<'_>) -> Result<()> {
        if !self.keeps_text() {
            return Ok(());
        }
        match (reference.resolve_char_ref().map_err(|cause| self.malformed(cause))?, resolve_xml_entity(reference)) {
            (Some(character), _) => self.add_text(character.encode_utf8(&mut [0; 4])),
            (_, Some(text)) => self.add_text(text),
            _ => {
                let entity = quoted(reference.as_bytes());
                Err(self.error(format_args!("the entity {entity} is not expanded; write its value in place")))
            }
        }
    }

    pub(super) fn add_text(&mut self, text: &str) -> Result<()> {
        match (self.innermost(), self.key.as_mut().and_then(|key| key.default.as_mut())) {
            (Some(Element::EdgeValue(column)), _) => self.edges.add_text(column, text),
            (Some(Element::Default), Some(default)) if default.len() + text.len() <= LONGEST => default.push_str(text),
            (Some(Element::Default), _) => return self.add_long_text(),
            (Some(Element::NodeName), _) => self.names.add_text(text),
            _ => {}
        }
        Ok(())
    }

    /// Passes over text that is too long to be kept.
    pub(super) fn add_long_text(&mut self) -> Result<()> {
        match self.innermost() {
            Some(Element::EdgeValue(column)) => self.edges.set_other(column, "very long text"),
            Some(Element::Default) => return Err(self.error("the default is too long; shorten it")),
            _ => {}
        }
        Ok(())
    }

    fn start(&mut self, tag: &BytesStart<'_>, out: &mut BatchBuilder<'_>) -> Result<()> {
        let refuse = |message: &str| Err(self.error(message));
        let element = match (self.innermost(), tag.local_name().as_ref()) {
            (None, _) if self.has_root => {
                return refuse("more follows </graphml>; give each document as a file of its own");
            }
            (None, "graphml") => {
                self.has_root = true;
                Element::Root
            }
            (None, name) => return refuse(&format!("the first element is {}, not graphml", quoted(name.as_bytes()))),
            (Some(Element::EdgeValue(column)), _) => {
                self.edges.set_other(column, "XML elements");
                Element::Ignored
            }
            (Some(Element::Ignored | Element::Default | Element::NodeName), _) => Element::Ignored,
            (Some(Element::Root | Element::Graph), "key") => self.start_key(tag)?,
            (Some(Element::Key), "default") => self.key.as_mut().map_or(Element::Ignored, |key| {
                key.default = Some(String::new());
                Element::Default
            }),
            (Some(Element::Root), "graph") if self.graphs > 0 => {
                return refuse("this is a second graph, and only one is read; save each in a file of its own");
            }
            (Some(Element::Root | Element::Node), "graph") => {
                self.graphs += 1;
                Element::Graph
            }
            (Some(Element::Graph), "node") => self.start_node(tag, out)?,
            (Some(Element::Graph), "edge") => self.start_edge(tag)?,
            (Some(Element::Edge), "data") => {
                let column = self.edges.begin_value(&self.required(tag, "key")?);
                Element::EdgeValue(column.map_err(|message| self.error(message))?)
            }
            (Some(Element::Node), "data") if self.nodes == 1 => {
                let key = self.required(tag, "key")?;
                if self.names.begin_name(&key) { Element::NodeName } else { Element::Ignored }
            }
            (_, "hyperedge") => return refuse("hyperedges are not read; replace each by edges"),
            (_, "locator") => {
                return refuse("a locator points to another file, which is not read; put its graph in place");
            }
            (_, name @ ("graph" | "node" | "edge")) => {
                return refuse(&format!("this {name} is not read in its place; move it into the main graph"));
            }
            _ => Element::Ignored,
        };
        self.open.push((element, self.path.len()));
        self.path.push_str(tag.name().as_ref());
        self.path.push('/');
        if self.path.len() > LONGEST_PATH {
            return Err(self.error("the elements are nested too deeply; close each of them"));
        }
        Ok(())
    }

    fn end(&mut self, name: &str, out: &mut BatchBuilder<'_>) -> Result<()> {
        let Some((element, at)) = self.open.pop().filter(|open| self.path[open.1..].strip_suffix('/') == Some(name))
        else {
            return Err(self.malformed(format_args!("</{name}> does not close the innermost element")));
        };
        self.path.truncate(at);
        match (element, self.key.take_if(|_| element == Element::Key)) {
            (_, Some(key)) => self.edges.declare(key).map(drop).map_err(|message| self.error(message)),
            (Element::Edge, _) => self.edges.add_edge(&|| format!("{}, line {}", self.file, self.edge_line), out),
            _ => Ok(()),
        }
    }

    fn attribute<'t>(&self, tag: &'t BytesStart<'_>, name: &str) -> Result<Option<Cow<'t, str>>> {
        let found = tag.try_get_attribute(name).map_err(|cause| self.malformed(cause))?;
        found
            .map(|found| found.normalized_value(XmlVersion::Implicit1_0))
            .transpose()
            .map_err(|cause| self.malformed(cause))
    }

    fn required<'t>(&self, tag: &'t BytesStart<'_>, name: &str) -> Result<Cow<'t, str>> {
        let value = self.attribute(tag, name)?.filter(|value| !value.is_empty() && !value.contains('\0'));
        value.ok_or_else(|| self.error(format_args!("{} has no valid {name}; give it one", quoted(tag.as_bytes()))))
    }

    fn start_key(&mut self, tag: &BytesStart<'_>) -> Result<Element> {
        let id = self.required(tag, "id")?.into_owned();
        let name = self.attribute(tag, "attr.name")?.map_or_else(|| id.clone(), Cow::into_owned);
        let domain = self.attribute(tag, "for")?.unwrap_or("all".into());
        let kind = self.attribute(tag, "attr.type")?.unwrap_or_default();
        let (is_number, is_boolean) = (NUMBER_TYPES.contains(&&*kind), kind == "boolean");
        if ["node", "all"].contains(&&*domain) || name == "SUID" {
            self.names.declare(&id, &name);
        }
        let key = Key { id, name, is_number, is_boolean, is_shared: domain == "all", default: None };
        self.key = ["edge", "all"].contains(&&*domain).then_some(key);
        Ok(Element::Key)
    }

    fn start_node(&mut self, tag: &BytesStart<'_>, out: &mut BatchBuilder<'_>) -> Result<Element> {
        let id = self.required(tag, "id")?;
        let vertex = out.read_id(&id, SampledIds::Names, || self.place()).map_err(|message| self.error(message))?;
        out.add_vertex(vertex)?;
        self.nodes += 1;
        if self.nodes == 1 {
            self.names.first_id = id.into_owned();
        }
        Ok(Element::Node)
    }

    fn start_edge(&mut self, tag: &BytesStart<'_>) -> Result<Element> {
        self.edge_line = self.line;
        for (end, name) in ["source", "target"].into_iter().enumerate() {
            self.edges.set_end(end, &self.required(tag, name)?);
        }
        // Some programs write the weight as an XML attribute.
        for found in tag.attributes() {
            let found = found.map_err(|cause| self.malformed(cause))?;
            let name = found.key.as_ref();
            if !["source", "target", "id", "directed", "sourceport", "targetport", "label"].contains(&name) {
                let value = found.normalized_value(XmlVersion::Implicit1_0).map_err(|cause| self.malformed(cause))?;
                let column = self.edges.begin_value(name).map_err(|message| self.error(message))?;
                self.edges.add_text(column, &value);
            }
        }
        Ok(Element::Edge)
    }

    /// Says how the file was read, and gives the warnings that need all of it.
    pub(super) fn summary(self, shared: &SharedState<'_>) -> FileSummary {
        let mut description = if self.graphs > 1 { "GraphML, nested graphs as one" } else { "GraphML" }.to_owned();
        description.extend(self.names.describe(&self.file, shared));
        if let Some(selection) = &self.edges.selection {
            selection.warn_of_direction(&self.file, shared);
            let weight = selection.weight.map(|column| format!("; weight {}", selection.label(column)));
            description += weight.as_deref().unwrap_or("; every edge weighs 1");
        }
        let weighted = self.edges.selection.map(|selection| selection.weight.is_some());
        FileSummary { description: printable(&description), vertices: None, weighted }
    }
}
