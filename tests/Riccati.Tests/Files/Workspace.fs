/// A temporary folder of files, and the command line run in this process.
[<AutoOpen>]
module Riccati.Tests.Workspace

open System
open System.IO
open System.Text
open System.Text.Json
open Riccati.Cli

type Folder() =
    let root = Directory.CreateTempSubdirectory "riccati"
    member _.Path(name: string) = Path.Combine(root.FullName, name)

    member folder.Write(name: string, text: string) =
        File.WriteAllText(folder.Path name, text)
        folder.Path name

    member folder.WriteBytes(name: string, bytes: byte[]) =
        File.WriteAllBytes(folder.Path name, bytes)
        folder.Path name

    interface IDisposable with
        member _.Dispose() = root.Delete true

let example (name: string) = Path.Combine(AppContext.BaseDirectory, "examples", name)

/// The exit code, standard output and standard error.
let riccati (arguments: string list) =
    use output = new MemoryStream()
    use error = new StringWriter()
    let code = Program.Run(Array.ofList arguments, Terminal(output, error, false))
    code, Encoding.UTF8.GetString(output.ToArray()), error.ToString()

let solveJson (arguments: string list) =
    let code, output, _ = riccati ("solve" :: "--json" :: arguments)
    code, JsonElement.Parse output

let field (path: string) (json: JsonElement) =
    path.Split '.' |> Array.fold (fun (element: JsonElement) name -> element.GetProperty name) json

let matrixOf (json: JsonElement) =
    rows [ for row in json.EnumerateArray() -> [ for entry in row.EnumerateArray() -> entry.GetDouble() ] ]

/// The matrices of an example file by key; of a family, the first.
let exampleData (name: string) =
    let data = field "data" (JsonElement.Parse(File.ReadAllText(example name)))

    fun (key: string) ->
        let value = field key data
        matrixOf (if (value[0][0]).ValueKind = JsonValueKind.Array then value[0] else value)
