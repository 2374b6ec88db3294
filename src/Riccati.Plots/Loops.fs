/// The dynamics before and after each kind's design, for the pole map of a report.
module internal Riccati.Plots.Loops

open System.Collections.Generic
open System.Numerics
open MathNet.Numerics.LinearAlgebra
open Riccati.Dense
open Riccati.FSharp

/// Beyond this order the poles take longer than most solves.
let largestOrder: int = 500

let private discreteKinds =
    [ "dare"; "stein"; "jump-dare"; "periodic-dare"; "coupled-stein"; "banded-dare"; "projected-stein" ]
    @ [ "reduced-lqg"; "reduced-lqg-finite"; "reduced-estimator"; "subspace-estimator" ]

let isDiscrete (kind: string) : bool = List.contains kind discreteKinds

/// The poles of the plant and of the loop that the answer closes. There are none for a kind without fixed dynamics.
let poles
    (kind: string)
    (data: IReadOnlyDictionary<string, obj>)
    (answer: IReadOnlyDictionary<string, obj>)
    : (string * Complex[]) list =
    let read (values: IReadOnlyDictionary<string, obj>) (name: string) = values[name] :?> Matrix<float>
    let given, found = read data, read answer

    let family (name: string) =
        Seq.initInfinite (fun k -> $"{name}[{k + 1}]")
        |> Seq.takeWhile data.ContainsKey
        |> Seq.map given
        |> List.ofSeq

    let blocks a b c d = Matrices.DenseMatrix.ofMatrixList2 [ [ a; b ]; [ c; d ] ]

    let timeScales () =
        let sizes, epsilons = data["sizes"] :?> float seq, Seq.append [ 1.0 ] (data["epsilons"] :?> float seq)
        Matrix<float>.Build.DenseOfDiagonalArray(Seq.map2 (int >> Array.create) sizes epsilons |> Array.concat)

    let spectrum (a: Matrix<float>) =
        let mass =
            if data.ContainsKey "epsilons" then Some(timeScales ())
            elif data.ContainsKey "E" && kind <> "nash-game" && kind <> "stochastic-output-feedback" then Some(given "E")
            else None

        match mass with
        | Some e -> Schur.Balanced(Lu.Of(Mat.CopyOf e).Invertible("E").Solve(Mat.CopyOf a)).Eigenvalues()
        | None -> Schur.Balanced(Mat.CopyOf a).Eigenvalues()

    let closed () =
        let a = given "A"

        match kind with
        | "care"
        | "dare"
        | "stochastic-care"
        | "weakly-coupled-stochastic"
        | "multiparameter-lqr" -> Some(a - given "B" * found "K")
        | "indefinite-care"
        | "hinf-lqg-state" when answer.ContainsKey "K" -> Some(a - given "B2" * found "K")
        | "stochastic-output-feedback" -> Some(a - given "B" * found "K" * given "E")
        | "multiparameter-hinf-filter" -> Some(a - found "F" * given "C")
        | "nash-game" -> Some(a - List.reduce (fun (left: Matrix<float>) right -> left.Append right) (family "Bs") * found "K")
        | "hinf-lqg-output" -> Some(blocks a (given "B" * found "Cc") (found "Bc" * given "C") (found "Ac"))
        | "sensitivity-lqg" -> Some(blocks a (given "B" * found "G") (found "F" * given "M") (found "Ac"))
        | "reduced-lqg" -> Some(blocks a -(given "B" * found "L") (found "K" * given "C") (found "F"))
        | "max-entropy" ->
            let own = if data.ContainsKey "D" then found "Ac" - found "L" * given "D" * found "K" else found "Ac"
            Some(blocks a -(given "B" * found "K") (found "L" * given "C") own)
        | _ -> None

    let isSmall (name: string) =
        match data.GetValueOrDefault name with
        | :? Matrix<float> as a -> a.RowCount = a.ColumnCount && a.RowCount <= largestOrder
        | _ -> false

    let compute () =
        match kind with
        | "jump-dare"
        | "coupled-stein" when isSmall "As[1]" ->
            let modes = family "As"

            [ "modes", modes |> Seq.collect spectrum |> Array.ofSeq
              if answer.ContainsKey "Ks" then
                  let loops =
                      Seq.map3
                          (fun (a: Matrix<float>) (b: Matrix<float>) (k: Matrix<float>) -> a - b * k)
                          modes
                          (family "Bs")
                          (answer["Ks"] :?> Matrix<float> seq)

                  "closed-loop modes", loops |> Seq.collect spectrum |> Array.ofSeq ]
        | "custom"
        | "nare"
        | "sylvester"
        | "projected-lyapunov"
        | "projected-stein" -> []
        | _ when not (isSmall "A") || data.ContainsKey "J" -> []
        | "strongly-coupled-hinf" ->
            // The plant is the file's with the off-diagonal blocks scaled.
            let owners (key: string) =
                data[key] :?> float seq
                |> Seq.indexed
                |> Seq.collect (fun (k, size) -> Seq.replicate (int size) k)
                |> Array.ofSeq

            let epsilon, states = unbox<float>(data.GetValueOrDefault("epsilon", 1.0)), owners "sizes"

            let coupled (name: string) (columns: int[]) =
                (given name).MapIndexed(fun i j x -> if states[i] = columns[j] then x else epsilon * x)

            [ "plant", spectrum (coupled "A" states)
              if answer.ContainsKey "K" then
                  "under the state feedback", spectrum (coupled "A" states - coupled "B2" (owners "uSizes") * found "K") ]
        | _ ->
            [ "plant", spectrum (given "A")
              if answer.ContainsKey "spectralRadius" && answer.ContainsKey "Ae" then
                  "estimator", spectrum (found "Ae")
              elif answer.Count > 0 then
                  for loop in Option.toList (closed ()) do
                      "closed loop", spectrum loop ]

    Solve.attempt (fun () -> Riccati.Attempt.Guard compute) |> Result.defaultValue []
