/// The kinds whose answer is a controller or a filter: the loop is closed anew, and must be stable and cost what was promised.
module Riccati.Tests.Degenerate.Designs

open Riccati.Files

/// A, B, C, the weights of state and input, and the intensities of process and sensor noise.
let private plant (draw: Draw) (time: Time) =
    let n, m, p = draw.Count 3, draw.Count 2, draw.Count 2

    draw.Dynamics(time, n),
    draw.Input(n, m),
    draw.Input(n, p).T,
    draw.Semidefinite n,
    draw.Definite m,
    draw.Semidefinite n,
    draw.Definite p

/// The loop, its noise and its weight, under the compensator z' = F z + K y, u = L z.
let private closed (a: Term, b: Term, c: Term, q: Term, r: Term, v: Term, w: Term) (f: Term) (k: Term) (l: Term) =
    blocks [ [ a; b * l ]; [ k * c; f ] ], blockDiagonal [ v; k * w * k.T ], blockDiagonal [ q; l.T * r * l ]

let private named (keys: string) (a: Term, b: Term, c: Term, q: Term, r: Term, v: Term, w: Term) =
    List.map2 (=>) (List.ofArray (keys.Split ' ')) [ a; b; c; q; r; v; w ]

let private costs (answer: Result) (cost: Term) = vanishes "cost" (answer?cost - cost)

let private maxEntropy (draw: Draw) =
    let (a, _, _, _, _, _, _) as data = plant draw Continuous
    let n, alpha, isModal = a.Rows, draw.Positive 0.3, a.Rows > 1 && draw.OneIn 2

    let pattern =
        if isModal then tabulate n n (fun i j -> if i + j = 1 then float (j - i) else 0.0) else draw.Matrix(n, n)

    let uncertainty = [ "alpha" => [ alpha ]; (if isModal then "modes" => [ 1 ] else "Ai" => [ pattern ]) ]

    case (named "A B C R1 R2 V1 V2" data @ uncertainty) (fun answer ->
        let loop, noise, weight = closed data answer?Ac answer?L -(answer?K)
        let shake = (if answer.Method = "lqg" then 0.0 else alpha) * blockDiagonal [ pattern; zero n n ]
        costs answer (meanUnder Continuous (momentMap (loop + 0.5 * shake * shake) [ shake ]) noise weight))

let private sensitivityLqg (draw: Draw) =
    let (a, b, _, _, _, _, _) as data = plant draw Continuous
    let n, beta = a.Rows, draw.Positive 0.1
    let ap, bp = draw.Small(n, n), draw.Small(n, b.Columns)
    let parameter = [ "C" => identity n; "D" => identity n; "beta" => [ beta ]; "Ap" => [ ap ]; "Bp" => [ bp ] ]

    case (named "A B M Q R W V" data @ parameter) (fun answer ->
        let loop, noise, weight = closed data answer?Ac answer?F answer?G
        let slope, none = blocks [ [ ap; bp * answer?G ]; [ zero n n; zero n n ] ], zero (2 * n) (2 * n)
        let both = blocks [ [ loop; none ]; [ sqrt beta * slope; loop ] ]
        costs answer (meanCost Continuous both (blockDiagonal [ noise; none ]) (blockDiagonal [ weight; weight ]))
        atMost "cost against that of LQG" answer?cost answer?costLqg)

let private keepsPromises (answer: Result) (gamma: float) (loop: Term, noise: Term, weight: Term) (bounded: Term) =
    let cost = meanCost Continuous loop noise weight
    costs answer cost
    atMost "cost against its bound" cost answer?costBound
    gainBelow gamma loop noise bounded

let private hinfOutput (draw: Draw) =
    let (a, _, _, q, _, _, _) as data = plant draw Continuous
    let gamma, order = draw.Positive 10.0, draw.Pick [ a.Rows; a.Rows; min a.Rows (draw.Count 2) ]

    case (named "A B C R1 R2 V1 V2" data @ [ "gamma" => gamma; "order" => order ]) (fun answer ->
        keepsPromises answer gamma (closed data answer?Ac answer?Bc answer?Cc) (blockDiagonal [ q; zero order order ]))

let private hinfState (draw: Draw) =
    let a, b, c, q, r, _, _ = plant draw Continuous
    let e, d, gamma = draw.Matrix(a.Rows, draw.Count 2), draw.Small(c.Rows, b.Columns), draw.Positive 5.0

    case [ "A" => a; "B1" => e; "B2" => b; "R1" => q; "R2" => r; "C1" => c; "D1" => d; "gamma" => gamma ] (fun answer ->
        let k = answer?K
        keepsPromises answer gamma (a - b * k, e * e.T, q + k.T * r * k) ((c - d * k).T * (c - d * k)))

let private nashGame (draw: Draw) =
    let sizes = List.init (draw.Count 3) (fun _ -> draw.Count 2)
    let n = List.sum sizes
    let a, e = draw.Dynamics(Continuous, n), draw.Small(n, draw.Count 2)
    let bs, qs = [ for _ in sizes -> draw.Input(n, draw.Count 2) ], [ for _ in sizes -> draw.Semidefinite n ]

    let rs =
        bs
        |> List.mapi (fun i _ -> bs |> List.mapi (fun j b -> (if i = j then 1.0 else 0.1) * draw.Definite b.Columns))

    case ([ "A" => a; "Bs" => bs; "Qs" => qs; "Rs" => rs; "E" => e ] @ draw.Pick [ []; [ "sizes" => sizes ] ]) (fun answer ->
        let ps, k = each "Ps" answer, answer?K
        let loop = a - blocks [ bs ] * k
        vanishes "gains" (blockDiagonal (List.mapi (fun i (r: Term list) -> r[i]) rs) * k - (blocks [ List.map2 (*) ps bs ]).T)

        vanishes
            "residual"
            (blockDiagonal (
                ps |> List.mapi (fun i p -> p * loop + loop.T * p + k.T * blockDiagonal rs[i] * k + p * e * e.T * p + qs[i])
            ))

        ps |> List.iter (fun p -> stable Continuous (loop + e * e.T * p)))

let private reducedLqg (draw: Draw) =
    let (a, _, _, _, _, _, _) as data = plant draw Discrete

    case (named "A B C Q R V W" data @ [ "order" => min a.Rows (draw.Count 3); "starts" => 2 ]) (fun answer ->
        costs answer (closed data answer?F answer?K -(answer?L) |||> meanCost Discrete))

let private finiteLqg (draw: Draw) =
    let (a, _, _, _, _, _, _) as data = plant draw Discrete
    let n = a.Rows
    let orders = [ 1 ] @ List.init (draw.Between(0, 3)) (fun _ -> min n (draw.Count 2)) @ [ 0 ]
    let mean, spread, last = draw.Matrix(n, 1), draw.Semidefinite n, draw.Semidefinite n

    case
        (named "A B C Q R V W" data @ [ "orders" => orders; "x0" => mean; "X0" => spread; "Z" => last; "starts" => 2 ])
        (fun answer ->
            let step (moment: Term, cost: Term) (f, k, l: Term) =
                let loop, noise, weight = closed data f k -l
                loop * moment * loop.T + noise, cost + trace (weight * moment)

            let first = blocks [ [ mean ]; [ answer?z0 ] ]
            let start = first * first.T + blockDiagonal [ spread; zero 1 1 ]

            let moment, cost =
                List.zip3 (each "Fs" answer) (each "Ks" answer) (each "Ls" answer) |> List.fold step (start, zero 1 1)

            costs answer (cost + trace (last * moment)))

let private estimator (isSubspace: bool) (draw: Draw) =
    let full, _, c, _, _, v, w = plant draw Discrete
    let n, isSteady = full.Rows, draw.OneIn 2
    let order = min n (draw.Count 2)
    let a = tabulate n n (fun i j -> if isSubspace && i >= order && j < order then 0.0 else full.Value[i, j])
    let l, first = draw.Matrix(order, n), draw.Semidefinite n
    let horizon = [ "N" => draw.Count 4; "Q0" => first; "form" => draw.Pick [ "one-step"; "two-step" ] ]

    let search =
        if isSubspace then [ "order" => order ]
        elif isSteady then [ "starts" => 2 ]
        else []

    let joint (ae: Term) (be: Term) = blocks [ [ a; zero n ae.Columns ]; [ be * c; ae ] ], blockDiagonal [ v; be * w * be.T ]
    let error (ce: Term) = (blocks [ [ l; -ce ] ]).T * blocks [ [ l; -ce ] ]

    case ([ "A" => a; "C" => c; "L" => l; "V1" => v; "V2" => w ] @ search @ (if isSteady then [] else horizon)) (fun answer ->
        if not isSteady then
            let step (moment: Term) (loop: Term, noise: Term) = loop * moment * loop.T + noise

            let moment =
                List.map2 joint (each "Aes" answer) (each "Bes" answer)
                |> List.fold step (blockDiagonal [ first; zero order order ])

            costs answer (trace (error answer?Ce * moment))
        elif isSubspace then
            // The plant may be unstable, so only the error has a steady state.
            let gain = blocks [ [ answer?Be ]; [ zero (n - order) c.Rows ] ]
            costs answer (meanCost Discrete (a - gain * c) (v + gain * w * gain.T) (l.T * l))
        else
            costs answer ((joint answer?Ae answer?Be ||> meanCost Discrete) (error answer?Ce)))

let families: Family list =
    [ "max-entropy", 50, maxEntropy
      "sensitivity-lqg", 30, sensitivityLqg
      "hinf-lqg-output", 50, hinfOutput
      "hinf-lqg-state", 50, hinfState
      "nash-game", 50, nashGame
      "reduced-lqg", 50, reducedLqg
      "reduced-lqg-finite", 50, finiteLqg
      "reduced-estimator", 100, estimator false
      "subspace-estimator", 100, estimator true ]
