(** * The shared table of sets

    Each entry is a binary trie, which maps positive numbers to other entries. It is read from the
    lowest bit up: an entry gives its value at [1], and the tries for a next bit of 0 and of 1.
    A location is looked up by its owner and then by its offset. A set of locations has those whose
    value is not empty, and a map from cells has a set of locations as each value.

    Two tries with one number are equal, so a comparison visits only where they differ. *)

From stdpp Require Import pmap.
From AliasOracle Require Export Certificate.
#[local] Open Scope positive_scope.

(** ** Keys *)

Definition owner_key (o : owner) : positive :=
  match o with
  | One (OfVariable v) => (N.succ_pos v)~0~0
  | One (OfSite s) => (N.succ_pos s)~0~1
  | One (OfFunction f) => (N.succ_pos f)~1~0
  | All c => (N.succ_pos c)~1~1
  end.

Definition owner_at (k : positive) : owner :=
  match k with
  | i~0~0 => One (OfVariable (Pos.pred_N i))
  | i~0~1 => One (OfSite (Pos.pred_N i))
  | i~1~0 => One (OfFunction (Pos.pred_N i))
  | i~1~1 => All (Pos.pred_N i)
  | _ => All 0
  end.

Definition offset_key (k : option Z) : positive :=
  match k with Some Z0 => 1 | None => 2 | Some (Zpos k) => k~1 | Some (Zneg k) => k~0~0 end.

Definition offset_at (k : positive) : option Z :=
  match k with 1 => Some Z0 | k~1 => Some (Zpos k) | k~0~0 => Some (Zneg k) | _ => None end.

Lemma owner_at_key o : owner_at (owner_key o) = o.
Proof. destruct o as [[]|]; simpl; by rewrite N.pos_pred_succ. Qed.

Lemma offset_at_key k : offset_at (offset_key k) = k.
Proof. by destruct k as [[]|]. Qed.

#[global] Instance owner_countable : Countable owner := inj_countable' owner_key owner_at owner_at_key.

(** ** Tries *)

Inductive trie := Leaf | Branch (id : set_id) (here zero one : trie).

Definition id_of (t : trie) : set_id := match t with Leaf => 1 | Branch i _ _ _ => i end.
Definition same (a b : trie) : bool := id_of a =? id_of b.

Fixpoint get (t : trie) (k : positive) : trie :=
  match t with
  | Leaf => Leaf
  | Branch _ here zero one => match k with 1 => here | k~0 => get zero k | k~1 => get one k end
  end.

Definition parts (t : trie) : trie * trie * trie :=
  match t with Leaf => (Leaf, Leaf, Leaf) | Branch _ here zero one => (here, zero, one) end.

(** The keys at which [a] has a value that [b] has not. *)
Fixpoint changed (a b : trie) : list positive :=
  match a with
  | Leaf => []
  | Branch _ here zero one =>
      if same a b then [] else
      let '(here', zero', one') := parts b in
      (if same here Leaf || same here here' then [] else [1]) ++
      (xO <$> changed zero zero') ++ (xI <$> changed one one')
  end.

Notation table := (Pmap trie).

Definition find (T : table) (i : set_id) : trie := default Leaf (T !! i).

(** An entry whose number is in use is left out. *)
Definition add_entry (T : table) (e : set_id * (set_id * set_id * set_id)) : table :=
  let '(i, (here, zero, one)) := e in
  if decide (i = 1 ∨ is_Some (T !! i)) then T else <[i := Branch i (find T here) (find T zero) (find T one)]> T.

Definition build (entries : list (set_id * (set_id * set_id * set_id))) : table := foldl add_entry ∅ entries.

(** ** Sets and maps of locations *)
Section Table.
  Context (T : table).

  Definition value_at (i : set_id) (l : location) : set_id :=
    id_of (get (get (find T i) (owner_key l.1)) (offset_key l.2)).
  Definition has (i : set_id) (l : location) : bool := negb (value_at i l =? 1).
  Definition has_owner (i : set_id) (o : owner) : bool :=
    match get (find T i) (owner_key o) with Leaf => false | _ => true end.

  Definition differing (i j : set_id) : list location :=
    let a := find T i in let b := find T j in
    o ← changed a b; (λ k, (owner_at o, offset_at k)) <$> changed (get a o) (get b o).

  Definition members (i : set_id) : list location := differing i 1.
End Table.

(** ** A number stands for one trie *)

Fixpoint entered (T : table) (t : trie) : Prop :=
  match t with
  | Leaf => True
  | Branch i here zero one => i ≠ 1 ∧ T !! i = Some t ∧ entered T here ∧ entered T zero ∧ entered T one
  end.

Definition table_ok (T : table) : Prop := find T 1 = Leaf ∧ ∀ i, entered T (find T i).

Lemma entered_insert (T : table) i t t' : T !! i = None → entered T t → entered (<[i := t']> T) t.
Proof.
  intros ?. induction t as [|j]; [done|]. intros (? & ? & ? & ? & ?). simpl.
  rewrite lookup_insert_ne by congruence. auto 6.
Qed.

Lemma build_ok entries : table_ok (build entries).
Proof.
  unfold build. assert (table_ok ∅) as HT. { split; [done|]. intros i. unfold find. by rewrite lookup_empty. }
  revert HT. generalize (∅ : table). induction entries as [|[i [[here zero] one]] entries IH]; [done|].
  intros T [Hempty HT]. apply IH. unfold add_entry. case_decide as Hfree; [done|].
  assert (i ≠ 1 ∧ T !! i = None) as [? ?] by (rewrite eq_None_not_Some; tauto).
  split; [unfold find at 1; by rewrite lookup_insert_ne|].
  intros j. unfold find at 4. destruct (decide (i = j)) as [<-|].
  - rewrite lookup_insert. simpl. rewrite lookup_insert. auto 7 using entered_insert.
  - rewrite lookup_insert_ne by done. by apply entered_insert, HT.
Qed.

Section Laws.
  Context (T : table) (HT : table_ok T).

  Lemma same_eq a b : entered T a → entered T b → same a b = true → a = b.
  Proof.
    intros Ha Hb ?%Pos.eqb_eq. destruct a, b; simpl in *; try tauto; [naive_solver|].
    destruct Ha as (_ & ? & _), Hb as (_ & ? & _). congruence.
  Qed.

  Lemma entered_get t k : entered T t → entered T (get t k).
  Proof. revert k. induction t; [done|]. intros [] (_ & _ & ? & ? & ?); simpl; auto. Qed.

  Lemma changed_complete a b k :
    entered T a → entered T b → get a k = Leaf ∨ get a k = get b k ∨ k ∈ changed a b.
  Proof.
    revert b k. induction a as [|i here _ zero IH0 one IH1]; intros b k Ha Hb; [by left|].
    cbn [changed]. destruct (same _ b) eqn:Hsame; [apply same_eq in Hsame as <-; auto|].
    destruct (parts b) as [[here' zero'] one'] eqn:Hparts.
    assert (entered T here' ∧ entered T zero' ∧ entered T one' ∧ get b k = get (Branch 1 here' zero' one') k)
      as (? & ? & ? & ->) by (destruct b; simplify_eq/=; [by destruct k|tauto]).
    destruct Ha as (_ & _ & ? & ? & ?). rewrite !elem_of_app, !elem_of_list_fmap. destruct k as [k|k|]; simpl.
    - destruct (IH1 one' k) as [?|[?|?]]; eauto 8.
    - destruct (IH0 zero' k) as [?|[?|?]]; eauto 8.
    - destruct (same here Leaf) eqn:?; [left; by apply same_eq|].
      destruct (same here here') eqn:?; [right; left; by apply same_eq|]. right; right; left. left.
  Qed.

  Lemma differing_complete i j l :
    value_at T i l = 1 ∨ value_at T i l = value_at T j l ∨ l ∈ differing T i j.
  Proof.
    unfold value_at, differing. destruct l as [o k], HT as [_ Hentered]. cbn [fst snd].
    destruct (changed_complete (find T i) (find T j) (owner_key o)) as [->|[->|?]]; auto.
    destruct (changed_complete (get (find T i) (owner_key o)) (get (find T j) (owner_key o)) (offset_key k))
      as [->|[->|?]]; auto using entered_get.
    right; right. apply elem_of_list_bind. exists (owner_key o). split; [|done].
    apply elem_of_list_fmap. exists (offset_key k). by rewrite owner_at_key, offset_at_key.
  Qed.

  Lemma value_at_empty l : value_at T 1 l = 1.
  Proof. unfold value_at. by rewrite (proj1 HT). Qed.

  Lemma has_empty l : ¬ has T 1 l.
  Proof. unfold has. rewrite value_at_empty. by intros []. Qed.

  Lemma members_complete i l : has T i l → l ∈ members T i.
  Proof.
    unfold has. destruct (differing_complete i 1 l) as [->|[->|?]]; [done| |done]. by rewrite value_at_empty.
  Qed.

  Lemma has_has_owner i l : has T i l → has_owner T i l.1.
  Proof. unfold has, has_owner, value_at. by destruct (get (find T i) _). Qed.

  Lemma has_owner_complete i c l : has T (value_at T i c) l → has_owner T i c.1.
  Proof. unfold has_owner, value_at. destruct (get (find T i) _); [apply has_empty|done]. Qed.
End Laws.
