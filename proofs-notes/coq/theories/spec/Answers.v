(** * Answers, and what it means for one to be sound *)

From AliasOracle Require Export WellFormed Runs Equations.

(** What an analysis says at a call or a probe. *)
Record answer := Answer {
  has_pointee : location → Prop;
  has_receiver_class : class_id → Prop;
  has_target : function_id → Prop;
}.

Definition asked_pointer (s : statement) : option variable_id :=
  match s with Probe x => Some x | Call c => pointer_of (callee_of c) | _ => None end.

Section Answers.
  Context (P : program) (A : abstraction).

  Definition answer_of (S : state) (n : node_id) : answer := {|
    has_pointee l :=
      ∃ s x, reached (whole P) S n s ∧ asked_pointer s = Some x ∧ Ain S n (cell P A x) l;
    has_receiver_class k :=
      ∃ c x table how v, reached (whole P) S n (Call c) ∧ callee_of c = Virtual x table how ∧
        Ain S n (cell P A x) v ∧ has_class P S n how v k ∧ k ∈ table.*1;
    has_target t := ∃ c, calls (whole P) S n c t;
  |}.

  (** The location that stands for where a pointer leads: its first copy, folded. *)
  Definition standing_for (p : pointer) : location :=
    inside P A (origin_of p) (offset p `mod` words (layout_of P (origin_of p))).

  Definition covers (l : location) (p : pointer) : Prop :=
    l = standing_for p ∨ l = (own P A (origin_of p), None).

  Definition includes (a : answer) (s : sighting) : Prop :=
    (∀ p, seen_pointer s = Some p → ∃ l, has_pointee a l ∧ covers l p) ∧
    (∀ c, seen_class s = Some c → has_receiver_class a c) ∧
    (∀ t, seen_target s = Some t → has_target a t).

  (** The answers have all that any run does at a call or a probe. *)
  Definition sound (answers : node_id → answer) : Prop :=
    ∀ n s, happens P n s → includes (answers n) s.

  (** A name by site, as it is by type. *)
  Definition typed_owner (o : owner) : owner :=
    match o with One o => own P ByType o | All c => All c end.
  Definition typed (l : location) : location := (typed_owner l.1, l.2).
  Definition typed_demand (d : demand) : demand :=
    match d with Cell c => Cell (typed c) | Addr o => Addr (typed_owner o) end.
  Definition typed_item (i : item) : item :=
    match i with
    | Fact p c l => Fact p (typed c) (typed l)
    | Demand p d => Demand p (typed_demand d)
    | _ => i
    end.
End Answers.

(** Each part of [a] is within that of [b], once [rename] has changed its locations. *)
Definition answer_within (rename : location → location) (a b : answer) : Prop :=
  (∀ l, has_pointee a l → has_pointee b (rename l)) ∧
  (∀ c, has_receiver_class a c → has_receiver_class b c) ∧
  (∀ t, has_target a t → has_target b t).

(** The items that Ex has too. *)
Definition is_result (i : item) : Prop := match i with Demand _ _ | Stored _ => False | _ => True end.
