/// What must hold for every kind, whatever surrounds the solve: the locale, other threads, cancellation and the size of memory.
module Riccati.Tests.EnvironmentTests

open System
open System.Globalization
open System.IO
open System.Text
open System.Text.RegularExpressions
open System.Threading
open Expecto
open Riccati
open Riccati.Files

let private files = Directory.GetFiles(example "", "*.json") |> Array.sort

let private solved (problem: Problem) =
    use stream = new MemoryStream()
    problem.Solve().WriteJson stream
    Regex.Replace(Encoding.UTF8.GetString(stream.ToArray()), "\"seconds\":[^,]*", "")

let private expected = lazy (files |> Array.map (Problem.Load >> solved))

/// Decimal commas and a Unicode minus, built here so that the test needs no locale data.
let private foreign =
    let culture = CultureInfo.InvariantCulture.Clone() :?> CultureInfo
    culture.NumberFormat.NumberDecimalSeparator <- ","
    culture.NumberFormat.NumberGroupSeparator <- "."
    culture.NumberFormat.NegativeSign <- "\u2212"
    culture

[<Tests>]
let tests =
    testList
        "environment"
        [ test "results do not depend on the locale" {
              let before, reference = CultureInfo.CurrentCulture, expected.Value

              try
                  CultureInfo.CurrentCulture <- foreign

                  for file, text in Array.zip files reference do
                      Expect.equal (solved (Problem.Load file)) text file

                  let refused = Care(scalar 1.5, scalar 0.0, scalar 1.0).TrySolve()
                  Expect.stringContains refused.Message "1.5" "message"
              finally
                  CultureInfo.CurrentCulture <- before
          }

          test "threads that share a problem get the same bits" {
              for file, text in Array.zip files expected.Value do
                  let problem = Problem.Load file
                  Expect.allEqual (Array.Parallel.init 3 (fun _ -> solved problem)) text file

              let random = Random 2
              let large = Care(random.Square 150, random.Matrix(150, 30), eye 150)
              Expect.allEqual (Array.Parallel.init 6 (fun _ -> large.Solve().X)) (large.Solve().X) "with threaded kernels"
          }

          test "every kind stops at the step after it is cancelled" {
              for file in files do
                  use source = new CancellationTokenSource()
                  let steps = ref 0

                  let report _ =
                      steps.Value <- steps.Value + 1
                      source.Cancel()

                  try
                      Problem.Load(file).Solve("auto", SolveOptions(Cancellation = source.Token, Progress = report)) |> ignore
                      Expect.equal steps.Value 0 $"{file} ran on"
                  with :? OperationCanceledException ->
                      Expect.equal steps.Value 1 file
          }

          test "a dense method that cannot fit refuses, and points to the low-rank one" {
              let n = 200_000
              let a, b = M.Build.SparseDiagonal(n, n, -1.0), M.Build.Dense(n, 1, 1.0)
              expectThrows SolveStatus.InvalidInput "radi" (fun () -> Care(a, b, C = tr b).Solve RiccatiMethod.Schur)
              expectThrows SolveStatus.InvalidInput "adi" (fun () -> Lyapunov(a, -a).Solve())
              expectThrows SolveStatus.InvalidInput "memory" (fun () -> Dare(eye 1, tr b, eye 1).Solve())
              expectThrows SolveStatus.InvalidInput "memory" (fun () -> ReducedLqg(eye 1, tr b, eye 1, eye 1, eye 1, 1).Solve())
          } ]
