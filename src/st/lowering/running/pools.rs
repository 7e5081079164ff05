//! `__NEW` and `__DELETE` without a heap: each type has a fixed pool of items in the state.

use crate::diagnostic::codes::calls::WRONG_ARGUMENTS;
use crate::diagnostic::codes::syntax::UNSUPPORTED;
use crate::diagnostic::codes::types::BAD_OPERAND;
use crate::image::{POOL_FLAGS, POOL_ITEMS};
use crate::st::fold;
use crate::st::ir::{BinaryOp, Comparison, Expr, Place, Scalar, Stmt, StmtKind};
use crate::st::layout::Initial;
use crate::st::lowering::Lowerer;
use crate::st::lowering::call::Outcome;
use crate::st::lowering::code::{Body, Meaning, Mode, Receiver, RoutineKind, Value};
use crate::st::names::{Symbol, UnitId, UnitKind, key};
use crate::st::source::Span;
use crate::st::syntax::ast::{self, Argument, ArgumentKind, ExprKind, Name};
use crate::st::types::{Class, Ty};

const MOST_ITEMS: u32 = 32;
/// A pool has fewer items where they would take more than this, but never none.
const MOST_BYTES: u32 = 1 << 20;

/// The values of an item's flag.
const FREE: u8 = 0;
const IN_USE: u8 = 1;
/// Its `FB_exit` is running, which must neither be given the item nor free it again.
const LEAVING: u8 = 2;

#[derive(Clone, Debug)]
pub struct Pool {
    ty: Ty,
    name: String,
    /// The first `__NEW` of this type.
    span: Span,
    count: u32,
    stride: u32,
    items: u32,
    flags: u32,
}

impl Pool {
    fn item(&self, index: &Expr) -> Expr {
        let offset = fold::binary_with(BinaryOp::Multiply, index.clone(), self.stride);
        fold::binary_with(BinaryOp::Add, offset, self.items)
    }

    fn flag(&self, index: &Expr) -> Place {
        Place::Element {
            array: Box::new(Place::Static(self.flags)),
            index: Box::new(index.clone()),
            low: 0,
            count: self.count,
            stride: 1,
        }
    }

    fn flag_is(&self, index: &Expr, state: u8) -> Expr {
        let flag = fold::load(self.flag(index), Scalar::U8);
        fold::compare_with(Comparison::Equal, flag, state)
    }
}

pub fn is_pool_operator(name: &Name) -> bool {
    name.is("__NEW") || name.is("__DELETE")
}

impl<'a> Lowerer<'_, 'a> {
    pub fn call_pool_operator(
        &mut self,
        name: &Name,
        arguments: &'a [Argument],
        span: Span,
    ) -> Option<Outcome> {
        self.needs_code()?;
        let (is_new, mut run) = (name.is("__NEW"), Vec::new());
        let value = match arguments {
            [only] if let ArgumentKind::Positional(given) = &only.kind => {
                if is_new {
                    self.take_item(given, span, &mut run)?
                } else {
                    self.free_item(given, span, &mut run)?
                }
            }
            [_, count] if is_new => {
                let message = "`__NEW` with a count is not supported: a program has no heap";
                let help = "declare an array type of the largest size, and give that to __NEW";
                return self.report.refuse(UNSUPPORTED, count.span, message, help);
            }
            _ => {
                let message = format!("`{}` takes one argument, with no name", name.text);
                let help = "write `p := __NEW(MyType);` and `__DELETE(p);`";
                return self.report.refuse(WRONG_ARGUMENTS, span, message, help);
            }
        };
        Some(Outcome {
            run,
            value: Some(value),
            ..Outcome::default()
        })
    }

    fn take_item(
        &mut self,
        given: &'a ast::Expr,
        span: Span,
        out: &mut Vec<Stmt>,
    ) -> Option<Value> {
        let (named, arguments) = match &given.kind {
            ExprKind::Call(named, arguments) => (&**named, arguments.as_slice()),
            _ => (given, &[][..]),
        };
        let ty = self.item_type(named)?;
        let pool = self.pool_of(ty, span)?;
        self.note_shared_write();
        let found = self.temporary(Scalar::U32);
        let address = fold::local(found, Scalar::U32);
        out.push(self.set_local(found, fold::integer(Scalar::U32, 0)));
        let search = self.for_each_item(&pool, |lowerer, index| {
            let take = vec![
                lowerer.set_flag(&pool, index, IN_USE),
                lowerer.set_local(found, pool.item(index)),
                lowerer.stmt(StmtKind::Exit),
            ];
            lowerer.branch(pool.flag_is(index, FREE), take, Vec::new())
        });
        let item = fold::at(address.clone());
        let mut start = vec![self.write_initial(item.clone(), ty, &Initial::default(), span)?];
        self.construct(ty, item, arguments, span, &mut start);
        let is_found = fold::compare_with(Comparison::NotEqual, address.clone(), 0);
        out.extend([search, self.branch(is_found, start, Vec::new())]);
        self.placer().note_bytes_seen(ty);
        Some(Value::scalar(self.types.pointer(ty), address, span))
    }

    fn item_type(&mut self, named: &'a ast::Expr) -> Option<Ty> {
        // A variable may share its name with its type, as in `valve := __NEW(Valve)`.
        let hidden_type = match &named.kind {
            ExprKind::Name(name) => self.names.find_item(self.body.scope, name).zip(Some(name)),
            _ => None,
        };
        let meaning = match hidden_type {
            Some((symbol, name)) => self.named_meaning(symbol, name, named.span)?,
            None => self.meaning_for_type(named)?,
        };
        let what = match meaning {
            Meaning::Type(Ty::ERROR) => return None,
            Meaning::Type(ty) => match self.types.record(ty).map(|unit| &self.names[unit]) {
                Some(unit) if unit.modifiers.is_abstract => "abstract",
                Some(unit) if unit.kind == UnitKind::Program => "a program",
                _ => return Some(ty),
            },
            _ => "not a type",
        };
        let message = format!(
            "`{}` is {what}, so __NEW cannot make one",
            self.report.spell(named.span)
        );
        let help = "name a data type, or a function block that can have instances";
        self.report.refuse(BAD_OPERAND, named.span, message, help)
    }

    fn pool_of(&mut self, ty: Ty, span: Span) -> Option<Pool> {
        let mut pools = self.pools.iter();
        if let Some(pool) = pools.find(|pool| self.types.shape(pool.ty) == self.types.shape(ty)) {
            return Some(pool.clone());
        }
        let mut name = (self.types.name(ty)).replace(|c: char| !c.is_ascii_alphanumeric(), "_");
        while self.pools.iter().any(|pool| key(&pool.name) == key(&name)) {
            name.push('_');
        }
        let stride = self.placer().size_of(ty);
        let count = (MOST_BYTES / stride.max(1)).clamp(1, MOST_ITEMS);
        let pool = Pool {
            items: self
                .placer()
                .hidden_array(&format!("{POOL_ITEMS}{name}"), ty, count, span)?,
            flags: self.placer().hidden_array(
                &format!("{POOL_FLAGS}{name}"),
                Ty::BYTE,
                count,
                span,
            )?,
            ty,
            name,
            span,
            count,
            stride,
        };
        self.pools.push(pool.clone());
        Some(pool)
    }

    /// Its value says whether an item was freed.
    fn free_item(
        &mut self,
        given: &'a ast::Expr,
        span: Span,
        out: &mut Vec<Stmt>,
    ) -> Option<Value> {
        let pointer = match given.kind {
            ExprKind::This => {
                let this = self.expression(given, None)?;
                let copy = self.temporary_in_frame(this.ty, given.span);
                self.store(copy.clone(), this, out).and(Some(copy))?
            }
            _ => self.output_target(given)?,
        };
        let ty = pointer.ty;
        if !matches!(self.types.class(ty), Class::Pointer | Class::Interface) {
            let (given, ty) = (self.report.spell(given.span), self.types.name(ty));
            let message = format!("`{given}` is {ty}, but __DELETE takes a pointer");
            let help = "give the variable that holds the result of __NEW";
            return self.report.refuse(BAD_OPERAND, span, message, help);
        }
        let pointer = self.pin_spot(pointer, out);
        let address = self.read(pointer.clone())?.into_scalar()?;
        let (release, freed) = (
            self.routines.id(RoutineKind::Release),
            self.temporary(Scalar::U8),
        );
        out.push(self.call_statement(release, vec![address], vec![freed], None));
        let null = Value::scalar(ty, fold::integer(Scalar::U32, 0), span);
        self.store(pointer, null, out)?;
        Some(Value::scalar(
            Ty::BOOL,
            fold::local(freed, Scalar::U8),
            span,
        ))
    }

    /// Defines the function behind `__DELETE`. All other code comes first, as it names the pools.
    pub fn lower_release(&mut self) {
        let Some(id) = self.routines.find(RoutineKind::Release) else {
            return;
        };
        let (code, body) = self.within(Body::new(UnitId::ROOT, Mode::Code), Self::release);
        self.routines.define(id, "__DELETE", body, code);
        self.lower_wanted();
    }

    fn release(&mut self) -> Vec<Stmt> {
        let address = fold::local(self.body.add_parameter(Scalar::U32), Scalar::U32);
        let freed = self.body.add_local(Scalar::U8);
        self.body.function.results.push(freed);
        self.note_shared_write();
        let mut code = Vec::new();
        for pool in self.pools.clone() {
            code.push(self.for_each_item(&pool, |lowerer, index| {
                let mut free = vec![lowerer.set_flag(&pool, index, LEAVING)];
                free.extend(lowerer.call_fb_exits(&pool, &address));
                free.extend([
                    lowerer.set_flag(&pool, index, FREE),
                    lowerer.set_local(freed, fold::boolean(true)),
                    lowerer.stmt(StmtKind::Return),
                ]);
                let is_it = fold::compare(Comparison::Equal, pool.item(index), address.clone());
                let is_held = fold::binary(BinaryOp::AndThen, is_it, pool.flag_is(index, IN_USE));
                lowerer.branch(is_held, free, Vec::new())
            }));
        }
        code
    }

    /// The block's own runs first and its oldest base's last.
    fn call_fb_exits(&mut self, pool: &Pool, address: &Expr) -> Vec<Stmt> {
        let Some(unit) = self.types.record(pool.ty) else {
            return Vec::new();
        };
        let mut code = Vec::new();
        for owner in self.names.lineage(unit).collect::<Vec<_>>() {
            if let Some(&Symbol::Unit(method)) = self.names[owner].members.get("fb_exit") {
                let receiver = Receiver::exact(address.clone(), unit);
                let call = self.call_with_defaults(receiver, method, pool.span);
                code.extend(call.unwrap_or_default());
            }
        }
        code
    }

    fn for_each_item(&mut self, pool: &Pool, step: impl FnOnce(&mut Self, &Expr) -> Stmt) -> Stmt {
        self.count_up(pool.count, |lowerer, index| vec![step(lowerer, &index)])
    }

    fn set_flag(&self, pool: &Pool, index: &Expr, state: u8) -> Stmt {
        self.set_memory(pool.flag(index), fold::integer(Scalar::U8, state))
    }
}
