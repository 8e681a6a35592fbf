(** * Steps on folded offsets cover steps on real ones *)

From AliasOracle Require Export Answers.

Definition in_first (a : array) (k : Z) : Prop := start a ≤ k < start a + stride a.

Lemma into_first_spec a k :
  1 ≤ stride a → holds a k → ∃ e, 0 ≤ e < count a ∧ k = into_first a k + e * stride a ∧ in_first a (into_first a k).
Proof.
  unfold holds, finish, into_first, in_first. intros ??. exists ((k - start a) `div` stride a).
  pose proof (Z.div_mod (k - start a) (stride a)). pose proof (Z.mod_pos_bound (k - start a) (stride a)). nia.
Qed.

Lemma into_first_unique a k e : in_first a k → into_first a (k + e * stride a) = k.
Proof.
  unfold in_first, into_first. intros.
  replace (k + e * stride a - start a) with (k - start a + e * stride a) by lia.
  rewrite Z.mod_add, Z.mod_small; lia.
Qed.

Lemma fold_element a later k e :
  in_first a k → holds a (k + e * stride a) → fold (a :: later) (k + e * stride a) = fold later k.
Proof. intros. simpl. by rewrite decide_True, into_first_unique. Qed.

Lemma element_holds a k e : in_first a k → 0 ≤ e < count a → holds a (k + e * stride a).
Proof. unfold in_first, holds, finish. nia. Qed.

Lemma fold_first a later k : 2 ≤ count a → in_first a k → fold (a :: later) k = fold later k.
Proof.
  intros ? Hk. rewrite <-(fold_element a later k 0); [f_equal; lia|done|].
  apply element_holds; [done|lia].
Qed.

Section Arrays.
  Context (size : Z).

  Lemma arrays_ok_elem l a :
    arrays_ok size l → a ∈ l → 0 ≤ start a ∧ 1 ≤ stride a ∧ 2 ≤ count a ∧ finish a ≤ size.
  Proof. intros Hl Ha. induction Ha; simpl in Hl; tauto. Qed.

  (** Folding keeps an offset on its side of any boundary that no array crosses. *)
  Lemma fold_keeps (Q : Z → Prop) l k :
    arrays_ok size l → (∀ b j j', b ∈ l → holds b j → holds b j' → Q j → Q j') → Q k → Q (fold l k).
  Proof.
    revert k. induction l as [|a l IH]; intros k Hl Hkeeps Hk; [done|]. destruct Hl as (Ha & _ & Hl).
    apply IH; [done|intros b j j' ?; apply Hkeeps; by right|]. case_decide as Hholds; [|done].
    apply (Hkeeps a k); [left|done| |done].
    destruct (into_first_spec a k) as (e & _ & _ & Hfirst); [lia|done|].
    unfold in_first, holds, finish in *. nia.
  Qed.

  Lemma nested_first a l b j j' :
    arrays_ok size (a :: l) → b ∈ l → holds b j → holds b j' → in_first a j → in_first a j'.
  Proof.
    intros (? & Hnests & _) Hb. rewrite Forall_forall in Hnests. specialize (Hnests b Hb).
    assert (start a + stride a ≤ finish a) by (unfold finish; nia). unfold nests, holds, in_first in *. lia.
  Qed.

  Lemma nested_outside a l b j j' :
    arrays_ok size (a :: l) → b ∈ l → holds b j → holds b j' → ¬ holds a j → ¬ holds a j'.
  Proof.
    intros (? & Hnests & _) Hb. rewrite Forall_forall in Hnests. specialize (Hnests b Hb).
    assert (start a + stride a ≤ finish a) by (unfold finish; nia). unfold nests, holds in *. lia.
  Qed.

  Lemma fold_in_first a l k : arrays_ok size (a :: l) → in_first a k → in_first a (fold l k).
  Proof. intros Hl. apply fold_keeps; [apply Hl|eauto using nested_first]. Qed.

  Lemma fold_outside a l k : arrays_ok size (a :: l) → ¬ holds a k → ¬ holds a (fold l k).
  Proof. intros Hl. apply (fold_keeps (λ j, ¬ holds a j)); [apply Hl|eauto using nested_outside]. Qed.

  Lemma holds_inside l a k : arrays_ok size l → a ∈ l → holds a k → 0 ≤ k < size.
  Proof. intros Hl Ha. pose proof (arrays_ok_elem l a Hl Ha). unfold holds. lia. Qed.

  Lemma fold_inside l k : arrays_ok size l → 0 ≤ k < size → 0 ≤ fold l k < size.
  Proof. intros Hl. apply (fold_keeps (λ j, 0 ≤ j < size)); eauto using holds_inside. Qed.

  Lemma fold_zero l : arrays_ok size l → fold l 0 = 0.
  Proof.
    induction l as [|a l IH]; [done|]. intros (? & _ & ?). destruct (decide (holds a 0)) as [[]|].
    - rewrite fold_first; unfold in_first; auto with lia.
    - simpl. rewrite decide_False; auto.
  Qed.

  Lemma fold_not_later l k :
    arrays_ok size l → Forall (λ a, ¬ start a + stride a ≤ fold l k < finish a) l.
  Proof.
    revert k. induction l as [|a l IH]; intros k Hl; constructor; [|apply IH, Hl].
    pose proof (proj1 Hl). simpl. case_decide as Hk.
    - destruct (into_first_spec a k) as (e & _ & _ & Hfirst); [lia|done|].
      apply (fold_in_first a l) in Hfirst; [|done]. unfold in_first in *. lia.
    - apply (fold_outside a l) in Hk; [|done]. unfold holds in *. lia.
  Qed.

  Lemma holding_fold l k a : arrays_ok size l → a ∈ l → holds a (fold l k) → ∃ j, (a, j) ∈ holding l k.
  Proof.
    intros Hl Ha. revert k. induction Ha as [a l|a b l Ha IH]; intros k; simpl; case_decide as Hk.
    - exists k. left.
    - by apply (fold_outside a l) in Hk.
    - intros [j ?]%IH; [|apply Hl]. exists j. by right.
    - apply IH, Hl.
  Qed.

  (** The two offsets lie in one array and fold alike. *)
  Definition alike (l : list array) (k i j : Z) : Prop :=
    fold l i = fold l j ∧ ∃ b, b ∈ l ∧ holds b k ∧ holds b i ∧ holds b j.

  Lemma alike_outside a l k i j : arrays_ok size (a :: l) → ¬ holds a k → alike l k i j → alike (a :: l) k i j.
  Proof.
    intros Hl Hk (Heq & b & Hb & ? & ? & ?). split; [|exists b; by split; [right|]].
    simpl. rewrite !decide_False; eauto using nested_outside.
  Qed.

  Lemma alike_element a l k i j e e' :
    arrays_ok size (a :: l) → in_first a k → 0 ≤ e < count a → 0 ≤ e' < count a → alike l k i j →
    alike (a :: l) (k + e * stride a) (i + e * stride a) (j + e' * stride a).
  Proof.
    intros Hl Hk ?? (Heq & b & Hb & ? & ? & ?).
    assert (in_first a i ∧ in_first a j) as [] by eauto using nested_first.
    split; [rewrite !fold_element; auto using element_holds|].
    exists a. split_and!; [left|by apply element_holds..].
  Qed.

  Lemma alike_strides a l k i j e :
    1 ≤ stride a → holds a k → holds a i → holds a j → i = j + e * stride a → alike (a :: l) k i j.
  Proof.
    intros ???? Hi. split; [|exists a; by split; [left|]]. simpl. rewrite !decide_True by done. f_equal.
    unfold into_first. replace (i - start a) with (j - start a + e * stride a) by lia. rewrite Z.mod_add; lia.
  Qed.

  Lemma index_alike l k a j d :
    arrays_ok size l → (a, j) ∈ holding l k → (stride a | d) → holds a (j + d) → alike l k (k + d) k.
  Proof.
    intros Hl Hin [q ->] Hstays. revert k Hin. induction l as [|b l IH]; intros k; simpl; [by intros ?%elem_of_nil|].
    pose proof Hl as (? & _ & Hlater). case_decide as Hk; [|eauto using alike_outside].
    intros [[= <- <-]|Hin]%elem_of_cons; [eapply alike_strides; eauto with lia|].
    destruct (into_first_spec b k) as (e & ? & Hsum & ?); [lia|done|].
    apply IH, (alike_element b l _ _ _ e e) in Hin; [|done..].
    rewrite <-Hsum in Hin. by replace (k + q * stride a) with (into_first b k + q * stride a + e * stride b) by lia.
  Qed.

  Lemma field_alike l k d :
    arrays_ok size l → Forall (stays d) (holding l k) →
    (∀ a, a ∈ l → holds a (fold l k) → start a ≤ fold l k + d) →
    fold l k = k ∨ alike l k (k + d) (fold l k + d).
  Proof.
    revert k. induction l as [|a l IH]; intros k Hl; [by left|].
    pose proof Hl as (? & _ & Hlater). cbn [holding fold]. case_decide as Hk; intros Hstays Hback.
    - apply Forall_cons in Hstays as [Hforward Hstays]. unfold stays in Hforward. simpl in Hforward.
      destruct (into_first_spec a k) as (e & ? & Hsum & Hfirst); [lia|done|].
      set (k1 := into_first a k) in *.
      destruct (IH k1) as [Hsame|Halike]; [done|done|intros b ?; apply Hback; by right| |].
      + rewrite Hsame in Hback |- *. destruct (decide (e = 0)) as [->|]; [left; lia|right].
        assert (start a ≤ k1 + d). { apply Hback; [left|]. unfold in_first, holds in *. nia. }
        assert (stride a ≤ e * stride a) by nia.
        apply (alike_strides a l _ _ _ e); unfold in_first, holds in *; lia.
      + right. apply (alike_element a l _ _ _ e 0) in Halike; [|done || lia..].
        rewrite <-Hsum, Z.mul_0_l, Z.add_0_r in Halike. by replace (k + d) with (k1 + d + e * stride a) by lia.
    - destruct (IH k); [done|done|intros b ?; apply Hback; by right|by left|right; by apply alike_outside].
  Qed.
End Arrays.

(** A pointer leads to a word, or to the start of something that has none. *)
Definition offset_ok (L : layout) (K : Z) : Prop := K = 0 ∨ has_word L K.
Definition folded (L : layout) (K : Z) : Z := fold (arrays L) (K `mod` words L).

Section Layout.
  Context (L : layout) (HL : layout_ok L).

  Lemma has_word_words K : has_word L K → 0 < words L.
  Proof. destruct HL as [H _]. intros [? [Hrepeats|?]]; [rewrite Hrepeats in H|]; lia. Qed.

  Lemma folded_is_cell K : has_word L K → is_cell L (folded L K).
  Proof.
    intros ?%has_word_words. split; [|apply (fold_not_later (words L)), HL].
    apply fold_inside; [apply HL|]. by apply Z.mod_pos_bound.
  Qed.

  Lemma folded_zero : folded L 0 = 0.
  Proof. unfold folded. rewrite Zmod_0_l. apply (fold_zero (words L)), HL. Qed.

  Lemma star_covers K : offset_ok L K → star L = None ∨ star L = Some (folded L K).
  Proof.
    intros HK. unfold star. case_decide; [right; f_equal|by left].
    destruct HK as [->|[]%folded_is_cell]; [by rewrite folded_zero|lia].
  Qed.

  Lemma mod_shifted K d : 0 ≤ K `mod` words L + d < words L → (K + d) `mod` words L = K `mod` words L + d.
  Proof. intros. by rewrite <-Zplus_mod_idemp_l, Z.mod_small. Qed.

  Lemma holding_elem l k a j : (a, j) ∈ holding l k → a ∈ l.
  Proof.
    revert k. induction l as [|b l IH]; intros k; simpl; [by intros ?%elem_of_nil|].
    case_decide; rewrite ?elem_of_cons; naive_solver.
  Qed.

  Lemma confined_alike K size a j d :
    confining L K size = Some (a, j) → (size | d) → holds a (j + d) →
    alike (arrays L) (K `mod` words L) (K `mod` words L + d) (K `mod` words L).
  Proof.
    unfold confining. case_decide; [done|].
    intros [Hin%elem_of_list_In Hdivides%bool_decide_eq_true]%find_some ??.
    eapply index_alike; [apply HL|done| |done]. etrans; [|done]. apply Z.mod_divide; [|done].
    pose proof (arrays_ok_elem _ _ a (proj2 HL) (holding_elem _ _ _ _ Hin)). lia.
  Qed.

  Lemma moves_ok K s K' : offset_ok L K → moves L K s K' → offset_ok L K'.
  Proof.
    intros HK. destruct s as [d|size|]; simpl.
    - intros [-> [->|[? _]]]; [by rewrite Z.add_0_r|by right].
    - intros [Hdivides Hmove]. destruct (confining L K size) as [[a j]|] eqn:Hconfining.
      + destruct (confined_alike _ _ _ _ _ Hconfining Hdivides Hmove) as (_ & b & Hb & Hk & Hk' & _).
        eapply holds_inside in Hk, Hk'; [|apply HL || done..]. right.
        destruct HK as [->|[? [Hrepeats|?]]].
        * rewrite Zmod_0_l in Hk'. split; lia.
        * pose proof (Z.mod_le K (words L)). split; [lia|by left].
        * rewrite Z.mod_small in Hk' by lia. split; lia.
      + destruct Hmove as [->|?]; [done|by right].
    - intros [->|?]; [done|by right].
  Qed.

  Lemma field_folded K d :
    offset_ok L K → has_word L (K + d) → Forall (stays d) (around L K) →
    ¬ Exists (λ a, holds a (folded L K) ∧ folded L K + d < start a) (arrays L) →
    fold (arrays L) ((folded L K + d) `mod` words L) = folded L (K + d) ∧
    (repeats L = false → 0 ≤ folded L K + d < words L).
  Proof.
    intros HK HK' Hstays Hback. unfold folded in *.
    destruct (field_alike (words L) (arrays L) (K `mod` words L) d) as [->|(Heq & b & Hb & _ & Hi & Hj)];
      [apply HL|done| | |].
    - intros a ??. apply Z.nlt_ge. intros ?. apply Hback, Exists_exists. eauto.
    - rewrite Zplus_mod_idemp_l. split; [done|]. intros Hrepeats. pose proof (has_word_words _ HK').
      unfold offset_ok, has_word in *. rewrite Hrepeats in HK, HK'. rewrite Z.mod_small; intuition (done || lia).
    - eapply holds_inside in Hi, Hj; [|apply HL || done..]. by rewrite (mod_shifted K), Z.mod_small.
  Qed.

  Lemma index_folded K size K' :
    moves L K (Index size) K' →
    size `mod` words L = 0 ∨ Exists (λ a, holds a (folded L K) ∧ size `mod` stride a = 0) (arrays L) →
    folded L K' = folded L K.
  Proof.
    intros [Hdivides Hmove] Hkeeps. unfold folded. replace K' with (K + (K' - K)) by lia.
    destruct (confining L K size) as [[a j]|] eqn:Hconfining.
    { destruct (confined_alike _ _ _ _ _ Hconfining Hdivides Hmove) as (Heq & b & Hb & _ & Hk' & _).
      eapply holds_inside in Hk'; [|apply HL|done]. by rewrite mod_shifted. }
    unfold confining in Hconfining. case_decide as Hwords.
    - destruct Hdivides as [q ->]. rewrite <-Zplus_mod_idemp_r, <-Zmult_mod_idemp_r, Hwords.
      by rewrite Z.mul_0_r, Zmod_0_l, Z.add_0_r.
    - destruct Hkeeps as [?|(a & Ha & Hholds & ?)%Exists_exists]; [done|].
      eapply holding_fold in Hholds as [j Hin%elem_of_list_In]; [|apply HL|done].
      by apply (find_none _ _ Hconfining), bool_decide_eq_false in Hin.
  Qed.

  (** The same step from the folded offset gives the folded result, or [*]. *)
  Lemma step_covers K s K' :
    offset_ok L K → moves L K s K' →
    step_from L (folded L K) s = Some None ∨ step_from L (folded L K) s = Some (Some (folded L K')).
  Proof.
    intros HK Hmove. assert (Some (star L) = Some None ∨ Some (star L) = Some (Some (folded L K'))).
    { destruct (star_covers K') as [->| ->]; eauto using moves_ok. }
    destruct s as [d|size|]; simpl; [| |done].
    - destruct Hmove as [-> Hmove]. case_decide; [subst; rewrite Z.add_0_r; by right|].
      destruct Hmove as [?|[? ?]]; [done|]. case_decide; [done|right].
      destruct (field_folded K d) as [<- Hinside]; [done..|].
      destruct (repeats L); [done|]. by rewrite decide_True, Z.mod_small by auto.
    - case_decide; [right|done]. by erewrite (index_folded K size K').
  Qed.
End Layout.

(** ** The same for locations and pointers *)

Section Locations.
  Context (P : program) (A : abstraction) (WF : well_formed P).

  Lemma layout_of_ok o : layout_ok (layout_of P o).
  Proof.
    unfold layout_of, class_layout. destruct (class_of P o) as [c|]; [|by destruct o].
    destruct (classes P !! c) eqn:Hc; [by eapply (proj1 WF)|done].
  Qed.

  Lemma own_layout o : owner_layout P (own P A o) = layout_of P o.
  Proof.
    unfold own. destruct A, (class_of P o) eqn:Hc; try done. simpl. unfold layout_of. by rewrite Hc.
  Qed.

  Lemma own_class o : owner_class P (own P A o) = class_of P o.
  Proof. unfold own. by destruct A, (class_of P o) eqn:Hc. Qed.

  Lemma own_one o o' : own P A o = One o' → o = o'.
  Proof. unfold own. destruct A, (class_of P o); congruence. Qed.

  Lemma own_classless o : class_of P o = None → own P A o = One o.
  Proof. unfold own. intros ->. by destruct A. Qed.

  Lemma covers_owner l p : covers P A l p → l.1 = own P A (origin_of p).
  Proof. by intros [->| ->]. Qed.

  Lemma standing_for_variable x i : standing_for P A (Pointer (OfVariable x) i 0) = cell P A x.
  Proof. unfold standing_for, inside, cell. do 2 f_equal. apply folded_zero, layout_of_ok. Qed.

  Lemma standing_for_inside o i f :
    f = 0 ∨ 0 ≤ f < words (layout_of P o) → standing_for P A (Pointer o i f) = inside P A o f.
  Proof. unfold standing_for. simpl. by intros [->|?]; [rewrite Zmod_0_l|rewrite Z.mod_small]. Qed.

  Lemma move_covers l p s K :
    covers P A l p → offset_ok (layout_of P (origin_of p)) (offset p) →
    moves (layout_of P (origin_of p)) (offset p) s K →
    ∃ l', move P l s = Some l' ∧ covers P A l' (at_offset p K).
  Proof.
    intros [->| ->] Hp Hmove; [|eexists; split; [done|by right]].
    simpl. rewrite own_layout.
    destruct (step_covers _ (layout_of_ok _) _ _ _ Hp Hmove) as [H|H]; unfold folded in H; rewrite H;
      (eexists; split; [done|]); [by right|by left].
  Qed.

  Lemma cells_covers l p :
    covers P A l p → has_word (layout_of P (origin_of p)) (offset p) → cells P l (standing_for P A p).
  Proof.
    intros Hl Hcell%(folded_is_cell _ (layout_of_ok _)).
    destruct Hl as [->| ->]; simpl; rewrite own_layout; [split; [done|apply Hcell]|by eexists].
  Qed.
End Locations.
