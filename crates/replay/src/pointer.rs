//! Pointers into concrete objects, and arithmetic on them.

use alias_oracle_model::{
    ClassId, FunctionId, Layout, Program, SiteId, Step, VariableId, VariableKind,
};

use crate::witness::Why;

/// Where in the program a piece of memory comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Owner {
    /// A pointer variable or a named object.
    Variable(VariableId),
    /// An allocation.
    Site(SiteId),
    /// A function, which has no words.
    Function(FunctionId),
}

/// Some words of one object. The copies of a layout that repeats count as one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Words {
    first: u32,
    stride: u32,
    count: u32,
}

/// A pointer to any one of some words of one object.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Pointer {
    /// The step that made the object or its frame, or 0 for a global. So sets are sorted by age.
    pub instance: u32,
    /// What it points into.
    pub owner: Owner,
    /// Where in that.
    pub words: Words,
    /// Where it came from.
    pub why: Why,
}

impl Owner {
    /// Its class, if it is an object.
    pub fn class(self, program: &Program) -> Option<ClassId> {
        match self {
            Self::Site(site) => Some(program.sites[site].class),
            Self::Variable(variable) => match program.variables[variable].kind {
                VariableKind::Pointer => None,
                VariableKind::Object(class) => Some(class),
            },
            Self::Function(_) => None,
        }
    }

    /// Its shape.
    pub fn layout(self, program: &Program) -> &Layout {
        static POINTER: Layout = Layout::flat(1);
        static FUNCTION: Layout = Layout::flat(0);
        match (self.class(program), self) {
            (Some(class), _) => &program.classes[class].layout,
            (None, Self::Function(_)) => &FUNCTION,
            (None, _) => &POINTER,
        }
    }
}

impl Words {
    /// One word.
    pub const fn at(word: u32) -> Self {
        Self { first: word, stride: 1, count: 1 }
    }

    /// Each of them.
    pub fn iter(self) -> impl ExactSizeIterator<Item = u32> {
        (0..self.count).map(move |index| self.first + index * self.stride)
    }

    /// Whether it has the word that lies so many words into an object with this layout.
    pub fn has(self, layout: &Layout, word: u64) -> bool {
        self.has_cell(if layout.repeats { word % u64::from(layout.words) } else { word })
    }

    fn has_cell(self, word: u64) -> bool {
        let Some(distance) = word.checked_sub(self.first.into()) else { return false };
        let stride = u64::from(self.stride);
        distance == 0 || (distance.is_multiple_of(stride) && distance / stride < self.count.into())
    }

    pub(crate) fn has_all(self, other: Self) -> bool {
        other.iter().all(|word| self.has_cell(word.into()))
    }

    pub(crate) fn meets(self, other: Self) -> bool {
        let (fewer, more) = if self.count < other.count { (self, other) } else { (other, self) };
        fewer.iter().any(|word| more.has_cell(word.into()))
    }

    /// The words from `first` to before `end` that are a multiple of `stride` on.
    fn between(first: i64, stride: u32, end: i64) -> Option<Self> {
        let count = u32::try_from(end - first).ok().filter(|&room| room > 0)?.div_ceil(stride);
        Some(Self { first: first as u32, stride: if count > 1 { stride } else { 1 }, count })
    }

    /// Where a step leads, unless it leaves the object.
    pub(crate) fn step(self, layout: &Layout, step: Step) -> Option<Self> {
        let (size, first) = (i64::from(layout.words), i64::from(self.first));
        let stride = match step {
            Step::Field(0) => return Some(self),
            Step::Field(distance) => return self.moved(layout, first + i64::from(distance)),
            Step::Index(words) => words,
            Step::Anywhere => 1,
        };
        let stride = if self.count > 1 { common_divisor(stride, self.stride) } else { stride };
        let stride = if layout.repeats { common_divisor(stride, layout.words) } else { stride };
        Self::between(first % i64::from(stride), stride, size.max(1))
    }

    fn moved(self, layout: &Layout, first: i64) -> Option<Self> {
        let (size, stride) = (i64::from(layout.words), i64::from(self.stride));
        if layout.repeats {
            let period = if self.count > 1 { stride } else { size };
            return Some(Self { first: first.rem_euclid(period) as u32, ..self });
        }
        let end = size.min(first + stride * i64::from(self.count - 1) + 1);
        Self::between(if first < 0 { first.rem_euclid(stride) } else { first }, self.stride, end)
    }
}

fn common_divisor(one: u32, other: u32) -> u32 {
    if other == 0 { one } else { common_divisor(other, one % other) }
}

impl Pointer {
    /// A pointer to one word of an object.
    pub const fn new(owner: Owner, instance: u32, word: u32) -> Self {
        Self { instance, owner, words: Words::at(word), why: Why::UNKNOWN }
    }

    pub(crate) fn step(self, program: &Program, step: Step) -> Option<Self> {
        Some(Self { words: self.words.step(self.owner.layout(program), step)?, ..self })
    }
}
