(** * What holds of every machine that a run comes to

    Frames are numbered in order and linked by the fixed call graph. Nothing points to a register,
    outside its object, or to an instance that is yet to be made. *)

From AliasOracle Require Export Offsets Taken.

Definition node_of (p : point) : node_id := match p with Before n | After n => n end.

Lemma load_app h h' w p :
  load (h ++ h') w = Some p → (w, Some p) ∈ h ∨ (w ∉ h.*1 ∧ load h' w = Some p).
Proof.
  induction h as [|[w' v] h IH]; csimpl; [right; split; [apply not_elem_of_nil|done]|].
  rewrite elem_of_cons, not_elem_of_cons. case_decide; [intros ->; subst|]; tauto.
Qed.

Section Machines.
  Context (P : program) (WF : well_formed P).

  Fixpoint stack_ok (bound : N) (frames : list frame) : Prop :=
    match frames with
    | [] => True
    | fr :: rest =>
        (number fr < bound)%N ∧ own_node P (running fr) (node_of (position fr)) ∧
        match rest with caller :: _ => may_call P (running caller) (running fr) | [] => True end ∧
        stack_ok (number fr) rest
    end.

  Definition word_ok (bound : N) (w : pointer) : Prop :=
    (instance w < bound)%N ∧ has_word (layout_of P (origin_of w)) (offset w).

  Definition value_ok (bound : N) (p : pointer) : Prop :=
    (instance p < bound)%N ∧ offset_ok (layout_of P (origin_of p)) (offset p) ∧
    ∀ v, origin_of p = OfVariable v → taken P v.

  Definition machine_ok (m : machine) : Prop :=
    stack_ok (counter m) (stack m) ∧
    ∀ w p, load (heap m) w = Some p → word_ok (counter m) w ∧ value_ok (counter m) p.

  Lemma stack_ok_below bound fr rest fr' :
    stack_ok bound (fr :: rest) → fr' ∈ rest →
    (number fr' < number fr)%N ∧ tc (may_call P) (running fr') (running fr).
  Proof.
    revert bound fr. induction rest as [|caller rest IH]; intros bound fr (_ & _ & Hcall & Hrest).
    { by intros ?%elem_of_nil. }
    pose proof (proj1 Hrest). intros [->|[]%(IH _ _ Hrest)]%elem_of_cons.
    - split; [done|by apply tc_once].
    - split; [lia|by eapply tc_r].
  Qed.

  Lemma node_is_ok n d : nodes P !! n = Some d → node_ok P d.
  Proof. apply WF. Qed.

  Lemma function_is_ok f F : functions P !! f = Some F → function_ok P f F.
  Proof. apply WF. Qed.

  Lemma own_node_within f n d : own_node P f n → nodes P !! n = Some d → within d = f.
  Proof. unfold own_node. intros H Hd. rewrite Hd in H. by simplify_eq/=. Qed.

  Lemma statement_is_ok f n s : own_node P f n → statement_at P n = Some s → statement_ok P f s.
  Proof.
    intros Hn (d & Hd & ->)%statement_at_Some. rewrite <-(own_node_within f n d) by done.
    by eapply node_is_ok.
  Qed.

  Lemma top_statement_ok m n s :
    machine_ok m → position (active m) = Before n → statement_at P n = Some s → statement_ok P (running (active m)) s.
  Proof. intros [(_ & Hown & _) _] Hn. rewrite Hn in Hown. by apply statement_is_ok. Qed.

  Lemma pointer_layout x : is_pointer P x → layout_of P (OfVariable x) = flat 1.
  Proof. unfold is_pointer, layout_of. by intros ->. Qed.

  Lemma address_instance bound fr v K : (number fr < bound)%N → (instance (address P fr v K) < bound)%N.
  Proof. simpl. destruct (scope P v); lia. Qed.

  Lemma variable_word_ok bound fr x : (number fr < bound)%N → is_pointer P x → word_ok bound (address P fr x 0).
  Proof.
    intros ? Hx. split; [by apply address_instance|]. cbn [address origin_of offset].
    rewrite (pointer_layout x Hx). split; [done|by right].
  Qed.

  Lemma locates_ok m l w :
    machine_ok m → place_ok P (running (active m)) l → locates P m l w → word_ok (counter m) w.
  Proof.
    intros [[Htop _] Hheap] Hl Hw. destruct Hw as [x|a f|x f p K [Hp _] _ ?].
    - apply variable_word_ok, Hl. done.
    - destruct Hl as (_ & _ & ? & ?). split; [by apply address_instance|]. split; [done|by right].
    - split; [|done]. by apply Hheap in Hp as [_ []].
  Qed.

  Lemma value_ok_mono bound bound' p : (bound ≤ bound')%N → value_ok bound p → value_ok bound' p.
  Proof. intros ? [? ?]. split; [lia|done]. Qed.

  Lemma address_offset f v k :
    expression_ok P f (Address v k) → k = 0 ∨ 0 ≤ k < words (layout_of P (OfVariable v)).
  Proof. simpl. tauto. Qed.

  Lemma evaluates_ok m n l r p :
    machine_ok m → statement_at P n = Some (Assign l r) → expression_ok P (running (active m)) r →
    evaluates P m r (Some p) → value_ok (counter m + allocations r) p.
  Proof.
    intros [[Htop _] Hheap] Hn Hr Heval. remember (Some p) as v eqn:Hv.
    destruct Heval as [l' w _|v f|x s q K [Hq _] ?|f|s|]; simplify_eq; cbn [allocations]; rewrite ?N.add_0_r.
    - by eapply Hheap.
    - split_and!; [by apply address_instance| |intros ? [= <-]; by exists n, l, f].
      destruct (address_offset _ _ _ Hr) as [?|[]]; [by left|right; split; auto].
    - apply Hheap in Hq as (_ & ? & ? & ?). split_and!; [done| |done].
      by eapply moves_ok; [apply layout_of_ok|..].
    - split_and!; [simpl; lia|by left|done].
    - split_and!; [simpl; lia|by left|done].
  Qed.

  Lemma resolves_possible m e p class f : resolves P m e p class f → f ∈ possible_targets e.
  Proof. destruct 1; simpl; [left|done|]. apply elem_of_list_fmap. by exists (c, f). Qed.

  Lemma elem_of_pass m c fr F w p :
    (w, Some p) ∈ pass P m c fr F →
    ∃ i x a, parameters F !! i = Some x ∧ actuals c !! i = Some (Some a) ∧
      w = address P fr x 0 ∧ read P m a = Some p.
  Proof.
    intros (i & x & [a|] & ? & ? & ?)%elem_of_lookup_zip_with; simplify_eq/=. by exists i, x, a.
  Qed.

  Lemma elem_of_give_back m c caller F w p :
    (w, Some p) ∈ give_back P m c caller F →
    ∃ x r, receives c = Some x ∧ result F = Some r ∧ w = address P caller x 0 ∧ read P m r = Some p.
  Proof.
    unfold give_back. destruct (receives c) as [x|]; [|by intros ?%elem_of_nil].
    intros ?%elem_of_list_singleton. destruct (result F) as [r|]; simplify_eq/=. by exists x, r.
  Qed.

  Lemma parameter_ok f F i x : functions P !! f = Some F → parameters F !! i = Some x → register_ok P f x.
  Proof. intros (_ & _ & _ & _ & _ & H & _)%function_is_ok. by apply Forall_lookup_1. Qed.

  Lemma receiver_ok f c x : call_ok P f c → receives c = Some x → register_ok P f x.
  Proof. intros (_ & _ & _ & _ & H) Hx. by rewrite Hx in H. Qed.

  Lemma jump_ok m p : machine_ok m → own_node P (running (active m)) (node_of p) → machine_ok (jump m p).
  Proof. intros [(? & _ & ?) ?] ?. by split. Qed.

  Lemma successor_own f n d n' : own_node P f n → nodes P !! n = Some d → n' ∈ successors d → own_node P f n'.
  Proof.
    intros Hn Hd Hn'. rewrite <-(own_node_within f n d) by done.
    destruct (node_is_ok n d Hd) as (_ & _ & H & _). rewrite Forall_forall in H. by apply H.
  Qed.

  Lemma steps_ok m m' : machine_ok m → steps P m m' → machine_ok m'.
  Proof.
    intros Hm Hstep. pose proof Hm as [(Htop & Hown & Hcaller & Hbelow) Hheap].
    assert (∀ k w p, load (heap m) w = Some p → word_ok (counter m + k) w ∧ value_ok (counter m + k) p) as Hlater.
    { intros k w p [[] []]%Hheap. split; (split; [lia|done]). }
    destruct Hstep as [n Hn _|n x Hn _|n l r w v Hn Hs Hv Hw|n x y equal unequal f Hn Hd _ _
      |n c p class f F Hn Hs Hf HF fr|F caller rest n c Hn HF Hrest Hcall Hs|n d n' Hn Hd ?];
      rewrite Hn in Hown.
    - by apply jump_ok.
    - by apply jump_ok.
    - destruct (top_statement_ok m n _ Hm Hn Hs). split; [split; [simpl; lia|done]|].
      intros w' p. simpl. case_decide; [intros ->; subst|apply Hlater].
      split; [|by eapply evaluates_ok]. destruct (locates_ok m l w); [done..|]. split; [lia|done].
    - apply jump_ok; [done|]. eapply successor_own; [done..|]. case_decide; repeat constructor.
    - split.
      + split_and!; [simpl; lia|by apply function_is_ok| |apply Hm].
        apply statement_at_Some in Hs as (d & ? & ?). exists n, d, c.
        split_and!; eauto using own_node_within, resolves_possible.
      + intros w q [(i & x & a & ? & _ & -> & ?)%elem_of_pass|[_ ?]]%load_app; [|by apply Hlater].
        split; [|by eapply Hlater]. apply variable_word_ok; [simpl; lia|]. by eapply parameter_ok.
    - rewrite Hrest in Hbelow. destruct Hbelow as (? & Hown' & ?). rewrite Hcall in Hown'.
      split; [split; [simpl; lia|done]|].
      intros w q [(x & r & ? & _ & -> & ?)%elem_of_give_back|[_ ?]]%load_app; [|by apply Hheap].
      split; [|by eapply Hheap]. apply variable_word_ok; [simpl; lia|].
      eapply receiver_ok; [|done]. by apply (statement_is_ok _ n (Call c)).
    - apply jump_ok; [done|]. by eapply successor_own.
  Qed.

  Lemma reachable_ok m : reachable P m → machine_ok m.
  Proof.
    induction 1 as [f F _ HF|]; [|by eapply steps_ok]. split; [|done].
    split_and!; try done. by apply function_is_ok.
  Qed.

  (** ** Where a word is judged

      Memory is judged where control is, and a register where its own frame is. So the registers of
      a waiting frame are judged before its call. *)

  Definition in_register (w : pointer) : Prop := ∃ x, origin_of w = OfVariable x ∧ register P x.

  Inductive judged (m : machine) : point → pointer → Prop :=
    | judged_memory w : ¬ in_register w → live P m w → judged m (position (active m)) w
    | judged_register fr x :
        fr ∈ stack m → register P x → scope P x = Some (running fr) →
        judged m (position fr) (Pointer (OfVariable x) (number fr) 0).

  (** The words that the top frame can name. *)
  Definition current (m : machine) (w : pointer) : Prop :=
    judged m (position (active m)) w ∧ (in_register w → instance w = number (active m)).

  Lemma value_not_register bound p K : value_ok bound p → ¬ in_register (at_offset p K).
  Proof. intros (_ & _ & H) (x & Hx & _ & _ & Hnot). by apply Hnot, H. Qed.

  Lemma register_scope f x : register_ok P f x → scope P x = Some f.
  Proof. intros [[_ [H|?]] (_ & [? ?] & _)]; congruence. Qed.

  Lemma register_address fr x f : scope P x = Some f → address P fr x 0 = Pointer (OfVariable x) (number fr) 0.
  Proof. unfold address. by intros ->. Qed.

  Lemma memory_current m w : ¬ in_register w → live P m w → current m w.
  Proof. intros. split; [by apply judged_memory|done]. Qed.

  Lemma address_current m v K :
    visible P (running (active m)) v → (is_pointer P v → K = 0) → current m (address P (active m) v K).
  Proof.
    intros Hv HK. destruct (register_or_not P v) as [Hregister|].
    - assert (scope P v = Some (running (active m))) by by apply register_scope.
      erewrite HK, register_address by (done || apply Hregister).
      split; [apply judged_register; [left|done..]|done].
    - apply memory_current; [by intros (x & [= <-] & ?)|].
      unfold live. simpl. destruct Hv as [_ [-> | ->]]; [done|by left].
  Qed.

  Lemma locates_current m l w : machine_ok m → place_ok P (running (active m)) l → locates P m l w → current m w.
  Proof.
    intros [_ Hheap] Hl Hw. destruct Hw as [x|a f|x f p K [Hp ?] _ _].
    - apply address_current; [apply Hl|done].
    - apply address_current; simpl in Hl; tauto.
    - apply memory_current; [|done]. by eapply value_not_register, Hheap.
  Qed.

  Lemma judged_live m pt w : judged m pt w → live P m w.
  Proof.
    destruct 1 as [|fr x ?? Hscope]; [done|]. unfold live. simpl. rewrite Hscope. apply Exists_exists. eauto.
  Qed.

  Lemma live_moved m q h k w : live P (Machine (moved (active m) q) (below m) h k) w ↔ live P m w.
  Proof.
    unfold live, stack. destruct (origin_of w) as [v| |]; [|done..]. destruct (scope P v); [|done].
    by rewrite !Exists_cons.
  Qed.

  (** After a step within one frame. *)
  Lemma judged_moved m q h k pt w :
    machine_ok m → judged (Machine (moved (active m) q) (below m) h k) pt w →
    (pt = q ∧ current m w) ∨ (judged m pt w ∧ ¬ current m w).
  Proof.
    intros [Hstack _] [w' ? ?%live_moved|fr x [->|Hfr]%elem_of_cons ??].
    - left. by split; [|apply memory_current].
    - left. split; [done|]. split; [|done]. apply (judged_register m (active m)); [left|done..].
    - right. split; [apply judged_register; [by right|done..]|]. intros [_ Hsame].
      destruct (stack_ok_below _ _ _ fr Hstack Hfr) as [Hless _].
      simpl in Hsame. rewrite Hsame in Hless; [lia|by exists x].
  Qed.

  (** A variable that a statement kills has one live word. *)
  Lemma other_word_survives A m l r w w' :
    machine_ok m → place_ok P (running (active m)) l → locates P m l w →
    current m w' → word_ok (counter m) w' → w' ≠ w →
    survives P (Assign l r) (Cell (standing_for P A w')).
  Proof.
    intros [Hstack _] Hl Hw [Hlive%judged_live Hsame] [_ Hword] Hne. destruct Hw as [x| |]; [|done..].
    destruct Hl as [[_ Hscope] Hx], w' as [o i K]. cbn [origin_of offset instance] in *.
    destruct (decide (o = OfVariable x)) as [->|]; [right|left; by intros ?%own_one].
    rewrite (pointer_layout x Hx) in Hword. assert (K = 0) as -> by (destruct Hword as [? [?|?]]; simpl in *; done || lia).
    unfold live, address in *. simpl in Hlive. destruct Hscope as [Hscope|Hscope]; rewrite Hscope in Hlive, Hne.
    { by subst. }
    apply Exists_exists in Hlive as (fr & [->|Hfr]%elem_of_cons & Hf & <-); [done|].
    destruct (stack_ok_below _ _ _ fr Hstack Hfr) as [Hless Hcycle]. rewrite Hf in Hcycle.
    split; [|eauto]. destruct (taken_or_not P x); [done|].
    rewrite Hsame in Hless; [lia|]. exists x. by repeat split.
  Qed.
End Machines.
