//! The sharpenings. Each leaves out some of what the plain lowering, in the folder above, allows.
//!
//! | sharpening | modules |
//! |---|---|
//! | `privacy`, `linking`, `arrays`, `indices`, `casts`, `constructors`, `conversions`, `receivers`, `handlers`, `helpers`, `specialisation`, `member-pointers` | the one of that name |
//! | `fields` | [`fields`], [`steps`], [`layouts`], [`sites`], [`evaluate`] |
//! | `dispatch`, `signatures` | [`dispatch`], [`lookup`], [`hierarchy`], [`vtables`], [`sealed`] |
//! | `allocators` | [`allocators`], [`blocks`] |
//! | `pools`, `strings`, `containers` | [`pools`], [`overlays`], [`containers`] |
//!
//! `variables`, `order`, `constants` and `formats` are a few lines each, beside the rule that they sharpen.

pub(super) mod allocators;
pub(super) mod arrays;
pub(super) mod blocks;
pub(super) mod casts;
pub(super) mod constructors;
pub(super) mod containers;
pub(super) mod conversions;
pub(super) mod dispatch;
pub(super) mod evaluate;
pub(super) mod fields;
pub(super) mod handlers;
pub(super) mod helpers;
pub(super) mod hierarchy;
pub(super) mod indices;
pub(super) mod layouts;
pub(super) mod linking;
pub(super) mod lookup;
pub(super) mod member_pointers;
pub(super) mod overlays;
pub(super) mod pools;
pub(super) mod privacy;
pub(super) mod receivers;
pub(super) mod sealed;
pub(super) mod sites;
pub(super) mod specialisation;
pub(super) mod steps;
pub(super) mod vtables;
