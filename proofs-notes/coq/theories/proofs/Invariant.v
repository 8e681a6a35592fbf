(** * The invariant of Id

    Beside each machine of a run stand a set [T] of tracked words and a set [H] of heap objects. *)

From AliasOracle Require Export Machines.

Section Invariant.
  Context (P : program) (A : abstraction) (M : method) (S : state).
  Context (WF : well_formed P) (Hid : is_id M = true) (HS : closed P A M (whole P) S).
  Notation α := (standing_for P A).

  (** The word [w], which is judged at [pt], holds [p]. *)
  Definition stores (m : machine) (pt : point) (w p : pointer) : Prop :=
    judged P m pt w ∧ load (heap m) w = Some p.

  Definition recorded (pt : point) (w p : pointer) : Prop := ∃ l, S (Fact pt (α w) l) ∧ covers P A l p.

  Definition matters (x : variable_id) : Prop := skips_unused M = false ∨ used P x.
  Definition word_matters (w : pointer) : Prop := ∀ x, origin_of w = OfVariable x → is_pointer P x → matters x.

  (** The next three speak of the instance that [p] leads into. *)
  Definition admitted (H : N → Prop) (p : pointer) : Prop :=
    match origin_of p with OfVariable v => present P M S v | OfSite _ => H (instance p) | OfFunction _ => True end.

  Definition guarded (H : N → Prop) (pt : point) (p : pointer) : Prop :=
    match origin_of p with
    | OfVariable v => present P M S v ∧ (taken P v → S (Demand pt (Addr (own P A (OfVariable v)))))
    | OfSite _ => H (instance p)
    | OfFunction _ => False
    end.

  Definition watched (T : point → pointer → pointer → Prop) (H : N → Prop) (now : point) (p : pointer) : Prop :=
    guarded H now p ∨ ∃ pt K q, T pt (at_offset p K) q.

  Record invariant (m : machine) (T : point → pointer → pointer → Prop) (H : N → Prop) : Prop := {
    tracked_recorded pt w p : T pt w p → stores m pt w p ∧ recorded pt w p ∧ admitted H w ∧ admitted H p;
    demanded_tracked pt w p :
      stores m pt w p → guarded H (position (active m)) w → S (Demand pt (Cell (α w))) → T pt w p;
    watched_tracked pt w p : stores m pt w p → word_matters w → watched T H (position (active m)) p → T pt w p;
  }.

  Lemma not_ex : M ≠ Ex.
  Proof. by intros ->. Qed.

  Lemma raised n s d : reached (whole P) S n s → raises P A M S n s d → S (Demand (Before n) d).
  Proof. intros. eapply HS, derives_raise; eauto using not_ex. Qed.

  Lemma guarded_admitted H pt p : guarded H pt p → admitted H p.
  Proof. unfold guarded, admitted. destruct (origin_of p); tauto. Qed.

  Lemma guarded_earlier H pt pt' p :
    (∀ o, link P (whole P) S pt pt' (Addr o)) → guarded H pt' p → guarded H pt p.
  Proof.
    intros Hlink. unfold guarded. destruct (origin_of p); [|done..].
    intros [? Hdemand]. split; [done|]. intros ?%Hdemand. by eapply HS, derives_demand.
  Qed.

  Lemma taken_matters v : taken P v → matters v.
  Proof. intros (n & l & f & ?). right. eapply used_read; [done|]. destruct l; repeat constructor. Qed.

  Lemma variable_matters fr x K : matters x → word_matters (address P fr x K).
  Proof. by intros ? ? [= <-]. Qed.

  Lemma variable_cell fr x : α (address P fr x 0) = cell P A x.
  Proof. by apply standing_for_variable. Qed.

  Lemma variable_stores m x p :
    pointer_ok P (running (active m)) x → read P m x = Some p →
    stores m (position (active m)) (address P (active m) x 0) p.
  Proof. intros [? _] ?. split; [by apply address_current|done]. Qed.

  Lemma variable_guarded H n fr x :
    is_pointer P x → (∀ d, addr P A M S n (Read (Var x)) d → S (Demand (Before n) d)) →
    guarded H (Before n) (address P fr x 0).
  Proof.
    intros ? Haddr. split; [by right; left|]. intros ?. apply Haddr. left. exists x.
    split; [done|]. split_and!; [done|by exists x|done].
  Qed.

  (** ** Steps that only copy *)

  (** The word stays where it is judged, or its facts and demands pass. *)
  Definition flows (pt pt' : point) (w : pointer) : Prop := pt = pt' ∨ link P (whole P) S pt pt' (Cell (α w)).

  Lemma flows_recorded pt pt' w p : flows pt pt' w → recorded pt w p → recorded pt' w p.
  Proof. intros [->|?]; [done|]. intros (l & ? & ?). exists l. split; [|done]. by eapply HS, derives_fact. Qed.

  Lemma flows_demanded pt pt' w : flows pt pt' w → S (Demand pt' (Cell (α w))) → S (Demand pt (Cell (α w))).
  Proof. intros [->|?] ?; [done|]. by eapply HS, derives_demand. Qed.

  (** The word [w'] has its value [p] from [w]: it is [w], or a register that [w] is copied to. *)
  Definition comes_from (H : N → Prop) (now : point) (pt : point) (w : pointer) (pt' : point) (w' p : pointer) : Prop :=
    (w = w' ∧ flows pt pt' w) ∨
    (in_register P w' ∧ word_matters w ∧ (recorded pt w p → recorded pt' w' p) ∧
     (S (Demand pt' (Cell (α w'))) → guarded H now w ∧ S (Demand pt (Cell (α w))))).

  Lemma copying m m' T H :
    machine_ok P m → invariant m T H →
    (∀ o, link P (whole P) S (position (active m)) (position (active m')) (Addr o)) →
    (∀ pt' w' p, stores m' pt' w' p → ∃ pt w, stores m pt w p ∧ comes_from H (position (active m)) pt w pt' w' p) →
    ∃ T', invariant m' T' H.
  Proof.
    intros [_ Hheap] [Hrecorded Hdemanded Hwatched] Haddr Hsource.
    exists (λ pt' w' p, stores m' pt' w' p ∧ ∃ pt w, T pt w p ∧ comes_from H (position (active m)) pt w pt' w' p).
    split.
    - intros pt' w' p (? & pt & w & (_ & ? & ? & ?)%Hrecorded & [[-> ?]|((x & Hx & ? & _) & _ & ? & _)]).
      + eauto using flows_recorded.
      + split_and!; auto. unfold admitted. rewrite Hx. by right; left.
    - intros pt' w' p Hstores ??. split; [done|]. destruct (Hsource _ _ _ Hstores) as (pt & w & ? & Hfrom).
      exists pt, w. split; [|done]. destruct Hfrom as [[-> ?]|(_ & _ & _ & [])]; [|done|by apply Hdemanded].
      apply Hdemanded; eauto using guarded_earlier, flows_demanded.
    - intros pt' w' p Hstores ? Hp. split; [done|]. destruct (Hsource _ _ _ Hstores) as (pt & w & Hw & Hfrom).
      exists pt, w. split; [|done]. apply Hwatched; [done|by destruct Hfrom as [[-> _]|(_ & ? & _)]|].
      destruct Hp as [?|(? & K & q & _ & pt1 & w1 & ? & [[-> _]|[Hregister _]])].
      + left. by eapply guarded_earlier.
      + right. eauto.
      + by eapply value_not_register in Hregister; [|eapply Hheap, Hw].
  Qed.

  Lemma jumping m T H q :
    machine_ok P m → invariant m T H → (∀ d, link P (whole P) S (position (active m)) q d) →
    ∃ T', invariant (jump m q) T' H.
  Proof.
    intros Hm ? Hlink. eapply copying; [done..|by intros|].
    intros pt w p [[[-> [? _]]|[? _]]%judged_moved ?]; [| |done].
    - exists (position (active m)), w. split; [done|]. left. split; [done|by right].
    - exists pt, w. split; [done|]. left. split; [done|by left].
  Qed.

  (** ** What the invariant gives before a node *)
  Section Node.
    Context (m : machine) (T : point → pointer → pointer → Prop) (H : N → Prop) (n : node_id).
    Context (Hm : machine_ok P m) (Hinv : invariant m T H) (Hn : position (active m) = Before n).

    Lemma variable_tracked x p :
      pointer_ok P (running (active m)) x → read P m x = Some p →
      (∀ d, reads P A M S n (Read (Var x)) d → S (Demand (Before n) d)) →
      T (Before n) (address P (active m) x 0) p.
    Proof.
      intros Hx Hp Hreads. pose proof (variable_stores m x p Hx Hp) as Hstores. rewrite Hn in Hstores.
      apply Hinv; [done| |].
      - rewrite Hn. apply variable_guarded; [apply Hx|]. intros. apply Hreads. by right; right.
      - rewrite variable_cell. apply Hreads. right; left. by eexists.
    Qed.

    Lemma tracked_variable x p :
      T (Before n) (address P (active m) x 0) p → (∃ l, Ain S n (cell P A x) l ∧ covers P A l p) ∧ admitted H p.
    Proof.
      intros (_ & Hrecorded & _ & ?)%(tracked_recorded _ _ _ Hinv). unfold recorded in Hrecorded.
      by rewrite variable_cell in Hrecorded.
    Qed.

    Lemma admitted_guarded w :
      has_word (layout_of P (origin_of w)) (offset w) → admitted H w →
      (∀ d, address_of P A M (α w).1 d → S (Demand (Before n) d)) → guarded H (Before n) w.
    Proof.
      unfold admitted, guarded. destruct w as [[v|s|f] i K]; cbn [origin_of offset]; intros Hword ? Haddr.
      - split; [done|]. intros ?. apply Haddr. split_and!; [done|by exists v|done].
      - done.
      - destruct Hword as [? [?|?]]; simpl in *; done || lia.
    Qed.

    (** The analysis has the word that a place names. *)
    Definition known (l : place) (w : pointer) : Prop := names P A M S n (Read l) (α w) ∧ admitted H w.

    Lemma known_if l w :
      place_ok P (running (active m)) l → locates P m l w →
      (∀ a f, l = Member a f → present P M S a) →
      (∀ x f p K, l = Indirect x f → read P m x = Some p → w = at_offset p K →
        T (Before n) (address P (active m) x 0) p) →
      known l w.
    Proof.
      intros Hl Hw Hmember Hbase. destruct Hw as [x|a f|x f p K [Hp _] Hmove Hword].
      - split; [apply variable_cell|]. right; left. apply Hl.
      - assert (present P M S a) by eauto. split; [|done]. split; [done|].
        apply standing_for_inside. simpl in Hl. tauto.
      - destruct (tracked_variable x p) as [(l & ? & Hcovers) ?]; [by eapply Hbase|]. split; [|done].
        eapply move_covers in Hcovers as (l' & ? & ?); [|done|by eapply Hm|done].
        exists l, l'. split_and!; [done..|]. by apply cells_covers.
    Qed.

    (** Every pointer into a watched instance is tracked, and so is the base. *)
    Lemma known_watched l w :
      place_ok P (running (active m)) l → locates P m l w → watched T H (Before n) w →
      (∀ x f, l = Indirect x f → matters x) → known l w.
    Proof.
      intros Hl Hw Hwatched Hmatters. apply known_if; [done..| |].
      - intros a f ->. inversion Hw; subst.
        by destruct Hwatched as [?%guarded_admitted|(pt & K & q & (_ & _ & ? & _)%(tracked_recorded _ _ _ Hinv))].
      - intros x f p K -> Hp ->. rewrite <-Hn. apply (watched_tracked _ _ _ Hinv).
        + by apply variable_stores.
        + by eapply variable_matters, Hmatters.
        + by rewrite Hn.
    Qed.

    (** A demand for [base(l) + addr(l)] finds the word, and guards it. *)
    Lemma known_demanded l w :
      place_ok P (running (active m)) l → locates P m l w → (∀ a f, l = Member a f → present P M S a) →
      (∀ d, base_of P A (Read l) d ∨ addr P A M S n (Read l) d → S (Demand (Before n) d)) →
      known l w ∧ guarded H (Before n) w.
    Proof.
      intros Hl Hw Hmember Hdemands. assert (known l w) as [Hnames Hadmitted].
      { apply known_if; [done..|]. intros x f p K -> Hp _. apply variable_tracked; [done..|].
        intros d [(? & ? & _)|[(c & -> & ->)|[(v & [= <-] & ?)|(c & -> & ?)]]]; [done|apply Hdemands..].
        - left. by exists x.
        - right; left. by exists x.
        - right; left. by exists x. }
      split; [done|]. apply admitted_guarded; [by eapply locates_ok|done|].
      intros d ?. apply Hdemands. right; right. eauto.
    Qed.
  End Node.
End Invariant.
