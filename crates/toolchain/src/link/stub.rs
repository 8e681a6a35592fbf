//! Stand-ins for object files, which show after a link what each symbol was bound to.
//!
//! A stub has all the global symbols of its object, with their binding and visibility, and one table:
//!
//! ```text
//! MARK, the unit's number, the number of symbols
//! f:  .quad f     # The object defines f. The definition lies at its own pointer.
//!     .quad g     # It only uses g.
//! ```
//!
//! So the value of a pointer in the linked file names a table and a symbol in it.

use object::read::elf::{ElfFile64, Sym};
use object::write::{self, Comdat, Relocation, SymbolSection};
use object::{
    Architecture, BinaryFormat, ComdatKind, Endian, Endianness, FileFlags, Object, ObjectSection,
    ObjectSymbol, RelocationEncoding, RelocationFlags, RelocationKind, SectionFlags, SectionKind,
    SymbolFlags, SymbolKind, SymbolScope, elf,
};
use rustc_hash::FxHashSet;

pub(super) const MARK: &[u8; 16] = b"alias-oracle\xF0stb";
pub(super) const WORD: u64 = 8;
/// The bytes of a table before its first pointer.
pub(super) const HEADER: u64 = MARK.len() as u64 + 2 * WORD;

/// In place of a unit's number, for [`Stub::start_up_code`].
pub(super) const START_UP: usize = u32::MAX as usize;

/// The symbols of an object that the project's compiler has made.
pub(super) struct Stub {
    pub symbols: Vec<Symbol>,
    architecture: Architecture,
    endian: Endianness,
    flags: FileFlags,
}

pub(super) struct Symbol {
    pub name: String,
    pub place: Place,
    binding: u8,
    kind: u8,
    visibility: u8,
    size: u64,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Place {
    Undefined,
    Common,
    /// A section and an offset in it. Symbols with the same place are aliases.
    At(u16, u64),
}

impl Symbol {
    pub fn is_thread_local(&self) -> bool {
        self.kind == elf::STT_TLS
    }

    /// The linker makes one variable of all such definitions, and it lies outside the tables.
    pub fn is_pooled(&self) -> bool {
        self.place == Place::Common || self.binding == elf::STB_GNU_UNIQUE
    }
}

/// Whether it is an object with machine code, and not one for link-time optimisation.
pub(super) fn is_usable(object: &[u8]) -> bool {
    ElfFile64::<Endianness>::parse(object).is_ok_and(|file| {
        !file
            .sections()
            .any(|section| section.name().is_ok_and(|name| name.starts_with(".gnu.lto_")))
    })
}

/// The linker defines these for sections, which a stub lacks.
fn is_of_linker(name: &str) -> bool {
    ["__start_", "__stop_", "_GLOBAL_OFFSET_TABLE_", ".TOC."]
        .iter()
        .any(|start| name.starts_with(start))
}

impl Stub {
    pub fn of(object: &[u8]) -> object::Result<Self> {
        let file = ElfFile64::<Endianness>::parse(object)?;
        let endian = file.endian();
        let mut symbols = Vec::new();
        for symbol in file.symbols().filter(|symbol| !symbol.is_local()) {
            let (raw, name) = (symbol.elf_symbol(), String::from_utf8_lossy(symbol.name_bytes()?));
            let place = match raw.st_shndx(endian) {
                elf::SHN_UNDEF if is_of_linker(&name) => continue,
                elf::SHN_UNDEF => Place::Undefined,
                elf::SHN_COMMON => Place::Common,
                section => Place::At(section, symbol.address()),
            };
            // The linker keeps the first group of each name, as it does the first weak definition.
            let section =
                symbol.section_index().and_then(|index| file.section_by_index(index).ok());
            let is_grouped = section.is_some_and(|section| {
                matches!(section.flags(), SectionFlags::Elf { sh_flags } if sh_flags & u64::from(elf::SHF_GROUP) != 0)
            });
            let binding = match raw.st_bind() {
                elf::STB_GLOBAL if is_grouped => elf::STB_WEAK,
                binding => binding,
            };
            let (kind, visibility, size) = (raw.st_type(), raw.st_visibility(), symbol.size());
            symbols.push(Symbol {
                name: name.into_owned(),
                place,
                binding,
                kind,
                visibility,
                size,
            });
        }
        Ok(Self { symbols, architecture: file.architecture(), endian, flags: file.flags() })
    }

    pub fn hides(&self, name: &str) -> bool {
        self.symbols
            .iter()
            .any(|symbol| symbol.name == name && symbol.visibility != elf::STV_DEFAULT)
    }

    /// A stub for the same target that uses `main`, as the C library's start-up code does, and then
    /// the other symbols. The use of `main` is weak, so that it takes no member from an archive.
    pub fn start_up_code(&self, others: &[String]) -> Self {
        let used = |name: &str, binding| {
            let (kind, visibility) = (elf::STT_NOTYPE, elf::STV_DEFAULT);
            Symbol {
                name: name.into(),
                place: Place::Undefined,
                binding,
                kind,
                visibility,
                size: 0,
            }
        };
        let others = others.iter().map(|name| used(name, elf::STB_GLOBAL));
        Self { symbols: [used("main", elf::STB_WEAK)].into_iter().chain(others).collect(), ..*self }
    }

    /// No pointer can point to a thread's variable. So those that the project defines, which are
    /// `own_thread_locals`, become plain variables, and the pointers for the others stay null.
    pub fn write(
        &self,
        unit: usize,
        own_thread_locals: &FxHashSet<&str>,
    ) -> write::Result<Vec<u8>> {
        let mut stub = write::Object::new(BinaryFormat::Elf, self.architecture, self.endian);
        stub.flags = self.flags;
        stub.add_section(Vec::new(), b".note.GNU-stack".into(), SectionKind::Other);
        let table = stub.add_section(Vec::new(), b".data".into(), SectionKind::Data);
        let numbers = [unit, self.symbols.len()].map(|n| self.endian.write_u64_bytes(n as u64));
        stub.append_section_data(table, &[&MARK[..], numbers.as_flattened()].concat(), WORD);
        for symbol in &self.symbols {
            let offset = stub.append_section_data(table, &[0; WORD as usize], WORD);
            let kind = match symbol.kind {
                elf::STT_GNU_IFUNC => elf::STT_FUNC,
                elf::STT_TLS if own_thread_locals.contains(&*symbol.name) => elf::STT_OBJECT,
                kind => kind,
            };
            let (section, value, size) = match symbol.place {
                Place::Undefined => (SymbolSection::Undefined, 0, 0),
                Place::Common => (SymbolSection::Common, WORD, symbol.size),
                Place::At(..) if symbol.is_pooled() => {
                    let own =
                        stub.add_section(Vec::new(), b".data.unique".into(), SectionKind::Data);
                    let sh_flags = (elf::SHF_ALLOC | elf::SHF_WRITE | elf::SHF_GROUP).into();
                    stub.section_mut(own).flags = SectionFlags::Elf { sh_flags };
                    stub.append_section_data(own, &[0; WORD as usize], WORD);
                    (SymbolSection::Section(own), 0, WORD)
                }
                Place::At(..) => (SymbolSection::Section(table), offset, WORD),
            };
            let id = stub.add_symbol(write::Symbol {
                name: symbol.name.clone().into(),
                value,
                size,
                kind: SymbolKind::Data,
                scope: SymbolScope::Dynamic,
                weak: false,
                section,
                flags: SymbolFlags::Elf {
                    st_info: symbol.binding << 4 | kind,
                    st_other: symbol.visibility,
                },
            });
            if let Some(own) = section.id().filter(|&own| own != table) {
                stub.add_comdat(Comdat { kind: ComdatKind::Any, symbol: id, sections: vec![own] });
            }
            if kind != elf::STT_TLS {
                let (kind, encoding) = (RelocationKind::Absolute, RelocationEncoding::Generic);
                let flags = RelocationFlags::Generic { kind, encoding, size: 64 };
                stub.add_relocation(table, Relocation { offset, symbol: id, addend: 0, flags })?;
            }
        }
        stub.write()
    }
}
