//! The node arena and the unique table, which keeps one node for each list of edges.

use budget::{Budget, Stop};

use crate::Level;

/// A set of vectors. Within one forest, equal sets are equal nodes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Node(pub(crate) u32);

impl Node {
    /// The set of no vectors, at any level.
    pub const EMPTY: Node = Node(0);
    /// The set of the vector of no levels.
    pub(crate) const UNIT: Node = Node(1);
    /// As a constraint, every vector. It is not a set.
    pub const ANY: Node = Node(2);
    pub(crate) const RESERVED: usize = 3;

    /// Whether the set has no vector.
    pub fn is_empty(self) -> bool {
        self == Node::EMPTY
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Edge {
    pub value: u32,
    pub child: Node,
}

/// A free node has no edges.
#[derive(Clone, Copy, Default)]
pub(crate) struct Header {
    pub start: u32,
    pub len: u32,
    pub level: Level,
    /// The value of [`Store::epoch`] when the node was made.
    pub epoch: u32,
}

#[derive(Clone, Copy, Default)]
struct Bucket {
    hash: u32,
    node: Node,
}

pub(crate) struct Store {
    pub headers: Vec<Header>,
    pub edges: Vec<Edge>,
    pub free: Vec<Node>,
    pub epoch: u32,
    /// Open addressing with linear probing, at most three quarters full.
    table: Vec<Bucket>,
}

fn hash(edges: &[Edge]) -> u32 {
    let mix = |hash: u64, edge: &Edge| {
        (hash.rotate_left(23) ^ (u64::from(edge.value) << 32 | u64::from(edge.child.0)))
            .wrapping_mul(0x9e37_79b9_7f4a_7c15)
    };
    let mixed = edges.iter().fold(0, mix);
    ((mixed ^ mixed >> 32).wrapping_mul(0xd6e8_feb8_6659_fd93) >> 32) as u32
}

impl Store {
    pub(crate) fn new() -> Store {
        let headers = vec![Header::default(); Node::RESERVED];
        Store {
            headers,
            edges: Vec::new(),
            free: Vec::new(),
            epoch: 0,
            table: vec![Bucket::default(); 1 << 10],
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.headers.len() - Node::RESERVED - self.free.len()
    }

    pub(crate) fn bytes(&self) -> usize {
        size_of_val(&self.headers[..]) + size_of_val(&self.edges[..]) + size_of_val(&self.table[..])
    }

    #[inline]
    pub(crate) fn level(&self, node: Node) -> Level {
        self.headers[node.0 as usize].level
    }

    /// Positions in [`Store::edges`], good until the next collection.
    #[inline]
    pub(crate) fn range(&self, node: Node) -> std::ops::Range<usize> {
        let Header { start, len, .. } = self.headers[node.0 as usize];
        start as usize..start as usize + len as usize
    }

    #[inline]
    pub(crate) fn edges(&self, node: Node) -> &[Edge] {
        &self.edges[self.range(node)]
    }

    #[inline]
    pub(crate) fn child(&self, node: Node, value: u32) -> Node {
        if node == Node::ANY {
            return node;
        }
        let edges = self.edges(node);
        match edges.get(value as usize) {
            Some(edge) if edge.value == value => edge.child,
            _ => edges
                .binary_search_by_key(&value, |edge| edge.value)
                .map_or(Node::EMPTY, |at| edges[at].child),
        }
    }

    /// The node with these edges, which are sorted by value and lead to non-empty sets.
    #[inline]
    pub(crate) fn intern(&mut self, edges: &[Edge], budget: &Budget) -> Result<Node, Stop> {
        if edges.is_empty() {
            return Ok(Node::EMPTY);
        }
        let hash = hash(edges);
        let mask = self.table.len() - 1;
        let mut at = hash as usize & mask;
        while !self.table[at].node.is_empty() {
            let bucket = self.table[at];
            if bucket.hash == hash && self.edges(bucket.node) == edges {
                return Ok(bucket.node);
            }
            at = (at + 1) & mask;
        }
        self.add(edges, hash, at, budget)
    }

    /// Makes a node whose free bucket is `at`.
    #[inline(never)]
    fn add(&mut self, edges: &[Edge], hash: u32, at: usize, budget: &Budget) -> Result<Node, Stop> {
        if self.edges.len() + edges.len() >= u32::MAX as usize {
            return Err(Stop::Memory);
        }
        if self.len() * 4 >= self.table.len() * 3 {
            budget.reserve(2 * size_of_val(&self.table[..]), self.bytes())?;
            self.rehash(self.table.len() * 2);
            return self.intern(edges, budget);
        }
        let level = self.level(edges[0].child) + 1;
        let header = Header {
            start: self.edges.len() as u32,
            len: edges.len() as u32,
            level,
            epoch: self.epoch,
        };
        self.edges.extend_from_slice(edges);
        let node = self.free.pop().unwrap_or_else(|| {
            self.headers.push(header);
            Node(self.headers.len() as u32 - 1)
        });
        self.headers[node.0 as usize] = header;
        self.table[at] = Bucket { hash, node };
        Ok(node)
    }

    fn rehash(&mut self, size: usize) {
        let old = std::mem::replace(&mut self.table, vec![Bucket::default(); size]);
        for bucket in old.into_iter().filter(|bucket| !bucket.node.is_empty()) {
            self.enter(bucket);
        }
    }

    fn enter(&mut self, bucket: Bucket) {
        let mask = self.table.len() - 1;
        let mut at = bucket.hash as usize & mask;
        while !self.table[at].node.is_empty() {
            at = (at + 1) & mask;
        }
        self.table[at] = bucket;
    }

    /// Frees the nodes that are not `live` and closes the gaps between the edges of the others.
    pub(crate) fn sweep(&mut self, live: &[bool]) {
        let mut kept = Vec::new();
        self.free.clear();
        for (at, header) in self.headers.iter_mut().enumerate().skip(Node::RESERVED).rev() {
            if live[at] {
                kept.push((header.start, Node(at as u32)));
            } else {
                *header = Header::default();
                self.free.push(Node(at as u32));
            }
        }
        kept.sort_unstable();
        self.table.fill(Bucket::default());
        let mut end = 0;
        for (_, node) in kept {
            let range = self.range(node);
            self.edges.copy_within(range.clone(), end);
            self.headers[node.0 as usize].start = end as u32;
            end += range.len();
            self.enter(Bucket { hash: hash(self.edges(node)), node });
        }
        self.edges.truncate(end);
    }
}
