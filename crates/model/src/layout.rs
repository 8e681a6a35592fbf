//! The shapes of objects, and the ways a pointer moves inside one.

/// The shape of an object, in words.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Layout {
    /// The size. An object of no words can be pointed to but holds nothing.
    pub words: u32,
    /// The object is any number of copies of this shape, as from `new T[n]`. It needs a word.
    pub repeats: bool,
    /// The arrays inside, by start, outer before inner. Two arrays are apart, or the later one
    /// lies in the first element of the earlier and stands for its like in every element.
    pub arrays: Vec<Array>,
}

/// An array inside an object. The analyses treat its elements as one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Array {
    /// The offset of the first element.
    pub start: u32,
    /// The words in an element; at least 1.
    pub stride: u32,
    /// The number of elements; at least 2.
    pub count: u32,
}

/// Pointer arithmetic. A run that breaks a rule below, or leaves the object, is undefined.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Step {
    /// By this many words, as `&x->f` or a cast between base and derived does. A step forward
    /// from an element of an array, other than the first, stays in that array.
    Field(i32),
    /// By any multiple of this many words (at least 1), as `&x[i]` does. If the pointer is in
    /// arrays whose stride divides the step, it stays in one of them, unless the size of the
    /// whole shape divides the step too.
    Index(u32),
    /// To any word of the same object.
    Anywhere,
}

impl Layout {
    /// A single object with no arrays.
    pub const fn flat(words: u32) -> Self {
        Self { words, repeats: false, arrays: Vec::new() }
    }
}

impl Array {
    /// The offset just past the last element.
    #[inline]
    pub const fn end(&self) -> u32 {
        self.start + self.stride * self.count
    }
}
