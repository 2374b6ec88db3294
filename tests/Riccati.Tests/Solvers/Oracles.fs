/// The equations written out once more, in Math.NET, to judge the solvers' answers.
[<AutoOpen>]
module Riccati.Tests.Oracles

open System
open Expecto
open Riccati

type RiccatiData =
    { IsDiscrete: bool
      A: M
      B: M
      Q: M
      R: M
      S: M
      E: M }

    member data.Problem: RiccatiProblem =
        let mass = if data.E.Equals(eye data.A.RowCount) then null else data.E

        if data.IsDiscrete then
            Dare(data.A, data.B, data.Q, R = data.R, S = data.S, E = mass)
        else
            Care(data.A, data.B, data.Q, R = data.R, S = data.S, E = mass)

    /// The gain that X implies, and the residual relative to what rounding could make of the terms.
    member data.Judge(x: M) =
        let a, b, e = data.A, data.B, data.E

        let linear, coupling, weight, size =
            if data.IsDiscrete then
                tr a * x * a - tr e * x * e, tr b * x * a + tr data.S, data.R + tr b * x * b, norm a ** 2.0 + norm e ** 2.0
            else
                tr a * x * e + tr e * x * a, tr b * x * e + tr data.S, data.R, 2.0 * norm a * norm e

        let k = weight.LU().Solve coupling

        let scale = norm data.Q + norm x * (size + norm (b * k) * (norm e + norm (b * k))) + norm (tr k * coupling)

        k, (if scale = 0.0 then 0.0 else norm (linear - tr coupling * k + data.Q) / scale)

    member data.Margin(k: M) =
        let loop = data.E.Solve(data.A - data.B * k)

        if data.IsDiscrete then 1.0 - radius loop else -abscissa loop

let plainRiccati isDiscrete (a: M) (b: M) (q: M) (r: M) =
    { IsDiscrete = isDiscrete
      A = a
      B = b
      Q = q
      R = r
      S = zeros b.RowCount b.ColumnCount
      E = eye a.RowCount }

/// An unstable plant with a definite cost, half the time with a cross term and a mass matrix.
let randomRiccati (random: Random) (n: int) =
    let m = random.Next(max 1 (n / 3), n + 2)
    let cost = random.Definite(n + m)

    let data =
        plainRiccati
            (random.Next 2 = 0)
            (1.3 * random.Square n)
            (random.Matrix(n, m))
            (cost.SubMatrix(0, n, 0, n))
            (cost.SubMatrix(n, m, n, m))

    { data with
        S = random.Pick [ data.S; cost.SubMatrix(0, n, n, m) ]
        E = random.Pick [ data.E; random.WellConditioned n ] }

let expectStabilizing (data: RiccatiData) (solution: RiccatiSolution) =
    let k, residual = data.Judge solution.X
    expectBelow 1e-13 residual "residual"
    expectClose 1e-8 solution.K k "gain"
    Expect.isGreaterThan (data.Margin k) 0.0 "margin"
    Expect.equal solution.X (tr solution.X) "exactly symmetric"

/// Solves the sum of L X R' = C through Kronecker products.
let kroneckerSolve (terms: (M * M) list) (c: M) =
    let matrix = terms |> List.map (fun (l, r) -> r.KroneckerProduct l) |> List.reduce (+)

    let x = matrix.Solve(M.Build.Dense(c.RowCount * c.ColumnCount, 1, c.ToColumnMajorArray()))

    M.Build.Dense(c.RowCount, c.ColumnCount, x.ToColumnMajorArray())

let expectRefusal (status: SolveStatus) (words: string) (attempt: Attempt<'T>) =
    Expect.equal attempt.Status status $"{attempt}"
    Expect.stringContains attempt.Message words "the cause"

let expectThrows (status: SolveStatus) (words: string) (action: unit -> 'T) =
    match
        (try
            Ok(action ())
         with :? SolveException as failure ->
             Error failure)
    with
    | Ok _ -> failtest $"expected {status}: {words}"
    | Error failure ->
        Expect.equal failure.Status status failure.Message
        Expect.stringContains failure.Message words "the cause"

let unrefined = SolveOptions(Refine = false)
