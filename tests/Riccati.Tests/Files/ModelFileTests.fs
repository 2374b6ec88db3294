/// Solving from a model's variables, converting, and saving results.
module Riccati.Tests.ModelFileTests

open System.Collections.Generic
open System.IO
open Expecto
open Riccati.Files
open Riccati.Files.Binary

let private model (folder: Folder) (name: string) (variables: (string * obj) list) =
    use stream = File.Create(folder.Path name)
    (if name.EndsWith ".mat" then MatWriter.Write else NpzFile.Write) (stream, Dictionary(dict variables))
    folder.Path name

let private integrator: (string * obj) list =
    [ "A", rows [ [ 0; 1 ]; [ 0; 0 ] ]
      "B", [| 0.0; 1.0 |]
      "C", rows [ [ 5; 5 ] ]
      "Q", diagonal [ 1.0; 0.0 ]
      "note", "a cart" ]

[<Tests>]
let tests =
    testList
        "model files"
        [ for extension in [ "mat"; "npz" ] do
              test $"{extension} variables are taken by name, and the others are named in a warning" {
                  use folder = new Folder()
                  let code, json = solveJson [ model folder $"m.{extension}" integrator; "--equation"; "care" ]
                  Expect.equal code 0 (json.GetRawText())
                  expectClose 1e-14 (matrixOf (field "solution.K" json)) (rows [ [ 1.0; sqrt 2.0 ] ]) "K"
                  Expect.stringContains (string (field "warnings" json)) "not used: C, note" "warning"
              }

              test $"a {extension} family is solved and saved" {
                  use folder = new Folder()
                  let family (values: float list) = box (Array.ofList (List.map scalar values))
                  let file = model folder $"m.{extension}" [ "As", family [ 0.5; 0.0 ]; "Qs", family [ 3.0; 7.0 ]; "P", eye 2 ]
                  let out = folder.Path $"out.{extension}"
                  let code, _, error = riccati [ "solve"; file; "--equation"; "coupled-stein"; "--out"; out ]
                  Expect.equal code 0 error

                  for x, exact in Seq.zip (MatrixFile.ReadFamily $"{out}#Xs") [ 4.0; 7.0 ] do
                      expectClose 1e-13 x (scalar exact) "X"
              }

          test "every output holds the same bits" {
              use folder = new Folder()
              let result = Problem.Load(example "pendulum.json").Solve()

              for saved, path, name in
                  [ "r.json", "r.json#solution.K", "K"
                    "r.mat", "r.mat#K", "K"
                    "r.npz", "r.npz#X", "X"
                    "r.mtx", "r.mtx", "X"
                    "K.csv", "K.csv", "K"
                    "gain.npy#K", "gain.npy", "K" ] do
                  result.Save(folder.Path saved)
                  let code, _, error = riccati [ "convert"; folder.Path path; folder.Path "copy.tsv" ]
                  Expect.equal code 0 error
                  Expect.equal (MatrixFile.Read(folder.Path "copy.tsv")) (result.Values[name] :?> M) path
          }

          test "nothing is overwritten by mistake, and what is missing is named" {
              use folder = new Folder()
              let file = model folder "m.mat" integrator
              let before = File.ReadAllBytes file

              for arguments, words in
                  [ [ "solve"; file ], "--equation care"
                    [ "solve"; file; "--equation"; "nare" ], "\"D\" is missing; there are A, B, C, Q, note"
                    [ "solve"; file; "--equation"; "care"; "--out"; file ], "it is the input"
                    [ "solve"; file; "--equation"; "care"; "--out"; folder.Path "r.xlsx" ], "must end in"
                    [ "solve"; file; "--equation"; "care"; "--out"; folder.Path "r.csv#L" ], "name one after a #: K, X"
                    [ "convert"; folder.Write("a.csv", "1"); $"{file}#A" ], "other variables" ] do
                  let code, _, error = riccati arguments
                  Expect.equal code 2 words
                  Expect.stringContains error words "message"

              Expect.equal (File.ReadAllBytes file) before "the model"
          } ]
