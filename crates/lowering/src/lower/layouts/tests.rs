//! Layouts of all small types are well formed, and right for each step that a type allows.

use alias_oracle_model::{Class, Layout, Parts, Program};

use super::declared;
use crate::ir::{Module, Type, TypeIndex, TypeKind, WORD};

fn add(
    module: &mut Module,
    bytes: u64,
    alignment: u64,
    kind: TypeKind,
    has_words: bool,
) -> TypeIndex {
    module.types.push(Type { bytes, alignment, kind, has_words })
}

fn array(module: &mut Module, element: TypeIndex, count: u64) -> TypeIndex {
    let Type { bytes, alignment, has_words, .. } = module.types[element];
    add(module, bytes * count, alignment, TypeKind::Array { element, count }, has_words)
}

fn record(module: &mut Module, members: &[TypeIndex], is_packed: bool) -> TypeIndex {
    let (mut fields, mut end, mut most) = (Vec::new(), 0_u64, 1);
    for &member in members {
        let alignment = if is_packed { 1 } else { module.types[member].alignment };
        fields.push((end.next_multiple_of(alignment), member));
        (end, most) =
            (end.next_multiple_of(alignment) + module.types[member].bytes, most.max(alignment));
    }
    let has_words = members.iter().any(|&member| module.types[member].has_words);
    let kind = TypeKind::Struct { name: "struct.S".to_owned(), fields };
    add(module, end.next_multiple_of(most), most, kind, has_words)
}

/// Scalars, arrays of them, and structs of three of those or of arrays of small structs.
fn small_types() -> Module {
    let mut module = Module::default();
    let scalars = [(1, TypeKind::Integer), (4, TypeKind::Integer), (8, TypeKind::Pointer)];
    let scalars = scalars.map(|(bytes, kind)| add(&mut module, bytes, bytes, kind, bytes == WORD));
    let mut parts = scalars.to_vec();
    for (element, count) in [(0, 3), (0, 8), (0, 12), (0, 16), (1, 3), (2, 1), (2, 3)] {
        parts.push(array(&mut module, scalars[element], count));
    }
    for members in [[2, 6, 2], [5, 1, 1], [9, 2, 2]] {
        let inner = record(&mut module, &members.map(|index| parts[index]), false);
        parts.extend([inner, array(&mut module, inner, 2)]);
    }
    parts.push(array(&mut module, parts[4], 8));
    for index in 0..parts.len().pow(3) {
        let members =
            [1, parts.len(), parts.len().pow(2)].map(|place| parts[index / place % parts.len()]);
        [false, true]
            .into_iter()
            .for_each(|is_packed| _ = record(&mut module, &members, is_packed));
    }
    module
}

fn fold(layout: &Layout, bytes: u64) -> u32 {
    let word = (bytes / WORD) as u32 % layout.words;
    layout.arrays.iter().fold(word, |word, array| {
        match (array.start..array.end()).contains(&word) {
            true => array.start + (word - array.start) % array.stride,
            false => word,
        }
    })
}

/// The solvers step from a struct's folded word, and must arrive at the member's.
fn check_members(module: &Module, layout: &Layout, ty: TypeIndex, at: u64) -> usize {
    match module.types[ty].kind {
        TypeKind::Struct { ref fields, .. } => {
            fields.iter().fold(0, |checked, &(offset, field)| {
                let words = (at + offset) / WORD - at / WORD;
                let arrived = fold(layout, (u64::from(fold(layout, at)) + words) * WORD);
                assert_eq!(
                    arrived,
                    fold(layout, at + offset),
                    "{offset} bytes from {at} in {layout:?}"
                );
                checked + 1 + check_members(module, layout, field, at + offset)
            })
        }
        TypeKind::Array { element, count } => {
            let each = module.types[element].bytes;
            let stride = if each.is_multiple_of(WORD) { (each / WORD) as u32 } else { 1 };
            (0..count).fold(0, |checked, index| {
                // Where an index stays in place, all elements must be that one cell.
                let (start, word) = (at + index * each, fold(layout, at + index * each));
                let stays = |array: &alias_oracle_model::Array| {
                    (array.start..array.end()).contains(&word)
                        && stride.is_multiple_of(array.stride)
                };
                if layout.arrays.iter().any(stays) {
                    assert!(
                        (0..count).all(|other| fold(layout, at + other * each) == word),
                        "element at {start} in {layout:?}"
                    );
                }
                checked + check_members(module, layout, element, start)
            })
        }
        _ => 0,
    }
}

#[test]
fn each_step_that_a_type_allows_arrives_at_its_cell() {
    let module = small_types();
    let (mut parts, mut checked) = (Parts::default(), 0);
    for ty in module.types.ids().filter(|&ty| module.types[ty].bytes >= WORD) {
        let layout = declared(&module, ty, true);
        checked += check_members(&module, &layout, ty, 0);
        // Code copies a struct in words from its start, so no index may stay there before a pointer.
        let last_pointer = module.word_offsets(ty).pop().map_or(0, |bytes| fold(&layout, bytes));
        let stays = layout.arrays.iter().any(|array| array.start == 0 && array.stride == 1);
        assert!(!stays || last_pointer == 0, "a copy in words misses a pointer of {layout:?}");
        parts.classes.push(Class { name: String::new(), layout, outside: false });
    }
    assert!(checked > 30_000 && parts.classes.values().any(|class| class.layout.arrays.len() > 2));
    Program::new(parts).expect("each layout is well formed");
}
