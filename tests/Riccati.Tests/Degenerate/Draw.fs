namespace Riccati.Tests.Degenerate

open System
open Riccati.Tests

/// The data of one problem. Some problems have a single awkward matrix among ordinary ones, and some have nothing else.
type Draw(random: Random) =
    let awkwardness = random.Pick [ 0.15; 0.3; 0.6; 1.0 ]
    let isAwkward () = random.NextDouble() < awkwardness
    let scale () = 10.0 ** float (random.Next(-12, 13))
    let ordinary m n = tabulate m n (fun _ _ -> 2.0 * random.NextDouble() - 1.0)

    /// Small whole numbers with many zeros give exact singularities and repeated eigenvalues.
    let whole m n = tabulate m n (fun _ _ -> float (random.Pick [ 0; 0; 0; 1; -1; 2 ]))

    let awkward m n =
        match random.Next 9 with
        | 0 -> zero m n
        | 1 -> tabulate m n (fun i j -> if i = j then 1.0 else 0.0)
        | 2
        | 3 -> scale () * ordinary m n
        | 4 -> term (whole m n + random.Pick [ 1e-6; 1e-9; 1e-12 ] * ordinary m n).Value
        | 5 -> term (ordinary m 1 * ordinary 1 n).Value
        | 6 -> scale () * whole m n
        | _ -> whole m n

    member _.Pick(choices: 'T list) : 'T = random.Pick choices
    member _.OneIn(count: int) = random.Next count = 0
    member _.Between(least: int, most: int) = random.Next(least, most + 1)

    /// A dimension, now and then zero.
    member _.Count(most: int) = if isAwkward () && random.Next 12 = 0 then 0 else random.Next(1, most + 1)

    member _.Positive(usual: float) = if isAwkward () then scale () else usual
    member _.Matrix(m: int, n: int) = if isAwkward () then awkward m n else ordinary m n

    /// A matrix that is ordinarily small, such as noise.
    member _.Small(m: int, n: int) = if isAwkward () then awkward m n else 0.2 * ordinary m n

    /// An input matrix, which may hardly reach the last state.
    member draw.Input(n: int, m: int) =
        let b, reach = draw.Matrix(n, m), (if isAwkward () && draw.OneIn 2 then min (scale ()) 1.0 else 1.0)
        tabulate n m (fun i j -> b.Value[i, j] * (if i = n - 1 then reach else 1.0))

    /// A state matrix: ordinarily stable, else a repeated pole or an oscillation near the boundary, or in uneven units.
    member draw.Dynamics(time: Time, n: int) =
        let edge = if time = Continuous then 0.0 else 1.0
        let usual = (0.9 / float (max n 1)) * ordinary n n - (1.0 - edge) * identity n
        let offset, link = random.Pick [ 0.0; 1e-12; -1e-12; 1e-6; -1e-6; -0.5; -1.0; 0.5 ], random.Pick [ 0.0; 1.0; 1e6 ]

        let banded above below middle =
            tabulate n n (fun i j ->
                if j = i then middle
                elif j = i + 1 then above
                elif j = i - 1 then below
                else 0.0)

        let units = Array.init n (fun _ -> sqrt (scale ()))

        match if isAwkward () then random.Next 7 else -1 with
        | -1 -> term usual.Value
        | 0
        | 1 -> banded link 0.0 (edge + offset)
        | 2 -> banded 1.0 -1.0 offset
        | 3 -> tabulate n n (fun i j -> usual.Value[i, j] * units[i] / units[j])
        | 4 -> term (scale () * usual).Value
        | _ -> awkward n n

    member draw.Semidefinite(n: int) =
        let factor = if isAwkward () then awkward n n else ordinary n n + 2.0 * identity n
        term ((if isAwkward () && draw.OneIn 3 then scale () else 1.0) / max factor.Size 1e-100 * (factor * factor.T)).Value

    /// Definite but for a few, which must be refused if the kind needs it.
    member draw.Definite(n: int) =
        let weight = draw.Semidefinite n
        let floor = if weight.Size = 0.0 then 1.0 else weight.Size
        term (weight + (floor * random.Pick [ 1.0; 1.0; 1.0; 1e-3; 1e-6; 1e-12; 0.0 ]) * identity n).Value

    member draw.Symmetric(n: int) =
        let half = awkward n n
        if isAwkward () && draw.OneIn 3 then term (half + half.T).Value else draw.Semidefinite n

    member _.Invertible(n: int) = if isAwkward () then awkward n n else term (0.2 * ordinary n n + identity n).Value
    member _.Rotation(n: int) = if n = 0 then zero 0 0 else { Value = random.Orthogonal n; Size = 1.0 }
    member draw.Nonnegative(m: int, n: int) = draw.Matrix(m, n) |> fun a -> tabulate m n (fun i j -> abs a.Value[i, j])

    /// Transition probabilities, with absorbing and unreachable modes.
    member draw.Chain(modes: int) =
        let weights = draw.Nonnegative(modes, modes).Value

        tabulate modes modes (fun i j ->
            let sum = weights.Row(i).Sum()

            if sum > 0.0 then weights[i, j] / sum
            elif i = j then 1.0
            else 0.0)
