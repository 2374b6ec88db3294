module Riccati.Tests.Program

open Expecto

[<EntryPoint>]
let main arguments =
    printfn $"Kernels: {Riccati.Dense.Kernels.Best.Name}"
    runTestsInAssemblyWithCLIArgs [ No_Spinner; Colours(if System.Console.IsOutputRedirected then 0 else 8) ] arguments
