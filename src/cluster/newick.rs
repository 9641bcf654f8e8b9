//! The dendrogram in Newick's format, without recursion: a path's dendrogram is as deep as the path is long.
//!
//! The text has a piece for each leaf and each node, in postorder. A pass from the top gives each piece its place, its
//! opening brackets and the length of its branch.

use bytemuck::{Pod, Zeroable};

use super::tree::Tree;
use crate::dendrogram::{Cluster, Heights, TopDown, Visit};
use crate::error::{Result, printable};
use crate::format::write::{Sink, Target};
use crate::graph::{Vertex, Word};
use crate::storage::{ForwardArray, List, ListWriter};

/// What a cluster is to its parent, as the character that follows the cluster's text.
const ROOT: u8 = b';';
const FIRST_CHILD: u8 = b',';
const SECOND_CHILD: u8 = b')';

/// Where the text of a cluster goes.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
struct Place<W> {
    parent_height: f64,
    /// The number of pieces before the cluster's first.
    start: W,
    /// The brackets that the cluster's ancestors open just before it.
    brackets: W,
    role: u8,
}

/// The text of a leaf, or the text that follows a node's closing bracket.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
struct Piece<W> {
    branch: f64,
    /// One more than a leaf's vertex, or 0 for a node.
    leaf: W,
    brackets: W,
    role: u8,
}

/// Writes a tree for each component, in the order of their smallest ids.
pub(super) fn write<W: Word>(tree: &Tree<W>, heights: Heights, target: Target) -> Result<Target> {
    let (storage, is_terminal) = (&tree.storage, target.is_terminal());
    let Ordered { pieces, leaves } = in_postorder(tree, heights)?;
    let mut names = tree.forest.ids.ids_of(storage, leaves)?;
    let (mut sink, mut text) = (Sink::new(storage, target, storage.sizes().output())?, Vec::new());
    pieces.into_reader(storage)?.for_each(|pieces| {
        for &Piece { branch, leaf, brackets, role } in pieces {
            const OPENING: &[u8] = &[b'('; 64];
            let brackets = brackets.get();
            (0..brackets / OPENING.len()).try_for_each(|_| sink.put(OPENING))?;
            text.clear();
            text.extend_from_slice(&OPENING[..brackets % OPENING.len()]);
            match (leaf.get() > 0).then(|| names.next()).transpose()? {
                Some(Vertex::Name(name)) if is_terminal => put_name(&printable(name), &mut text),
                Some(Vertex::Name(name)) => put_name(name, &mut text),
                Some(Vertex::Unsigned(id)) => text.extend_from_slice(itoa::Buffer::new().format(id).as_bytes()),
                Some(Vertex::Signed(id)) => text.extend_from_slice(itoa::Buffer::new().format(id).as_bytes()),
                None => {}
            }
            if role == ROOT {
                text.extend_from_slice(b";\n");
            } else {
                text.push(b':');
                text.extend_from_slice(zmij::Buffer::new().format(branch).as_bytes());
                text.push(role);
            }
            sink.put(&text)?;
        }
        Ok(())
    })?;
    sink.complete()
}

/// Appends `name`, in single quotes unless all its characters are plain. Without quotes an underscore means a blank.
fn put_name(name: &str, text: &mut Vec<u8>) {
    if !name.is_empty() && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b".-|/".contains(&byte)) {
        return text.extend_from_slice(name.as_bytes());
    }
    text.push(b'\'');
    name.bytes().for_each(|byte| text.extend_from_slice(&[byte; 2][..1 + usize::from(byte == b'\'')]));
    text.push(b'\'');
}

struct Ordered<W> {
    pieces: List<Piece<W>>,
    /// The vertices of the pieces that are leaves.
    leaves: List<u64>,
}

fn in_postorder<W: Word>(tree: &Tree<W>, heights: Heights) -> Result<Ordered<W>> {
    let (storage, len) = (&tree.storage, tree.vertices() + tree.merges());
    let mut roots = tree.dendrogram.sorted_roots(storage)?.into_reader(storage)?;
    let mut edges = tree.forest.edges.backwards(storage, tree.merges())?;
    let free = storage.budget.free();
    let mut pieces = ForwardArray::read_last(storage, len, free / 5 * 2)?;
    let mut pass = TopDown::new(storage, &tree.dendrogram, tree.merges(), free / 2)?;

    let count_pieces = |cluster: Cluster<W>| 2 * cluster.size() as usize - 1;
    let piece = |place: Place<W>, height: f64| {
        // Two infinite heights are no distance apart.
        let branch = if height == { place.parent_height } { 0.0 } else { place.parent_height - height };
        Piece { branch, leaf: W::new(0), brackets: W::new(0), role: place.role }
    };
    let settle = |pass: &mut TopDown<W, _>, pieces: &mut ForwardArray<_>, cluster: Cluster<W>, place: Place<W>| {
        let leaf =
            Piece { leaf: W::new(cluster.smallest() as usize + 1), brackets: place.brackets, ..piece(place, 0.0) };
        cluster.rank().map_or_else(|| pieces.put(place.start.get() as u64, leaf), |rank| pass.hand(rank, place))
    };
    let mut start = 0;
    while let Some(root) = roots.next()? {
        let place = Place { parent_height: 0.0, start: W::new(start), brackets: W::new(0), role: ROOT };
        settle(&mut pass, &mut pieces, root, place)?;
        start += count_pieces(root);
    }
    while let Some(Visit { node, value: place, .. }) = pass.next()? {
        let (parent_height, [first, second]) = (heights.of(tree.forest.weight(&edges.take()?)), node.children());
        let (brackets, middle) = (W::new(place.brackets.get() + 1), place.start.get() + count_pieces(first));
        settle(&mut pass, &mut pieces, first, Place { parent_height, brackets, role: FIRST_CHILD, ..place })?;
        let after_first = Place { parent_height, start: W::new(middle), brackets: W::new(0), role: SECOND_CHILD };
        settle(&mut pass, &mut pieces, second, after_first)?;
        pieces.put((middle + count_pieces(second)) as u64, piece(place, parent_height))?;
    }
    drop((pass, roots, edges));

    let (mut ordered, mut leaves) = (ListWriter::new(storage, len)?, ListWriter::new(storage, tree.vertices())?);
    pieces.for_each_window(len, |pieces: &[Piece<W>]| {
        ordered.extend(pieces)?;
        pieces
            .iter()
            .filter_map(|piece| piece.leaf.get().checked_sub(1))
            .try_for_each(|vertex| leaves.push(vertex as u64))
    })?;
    Ok(Ordered { pieces: ordered.finish()?, leaves: leaves.finish()? })
}
