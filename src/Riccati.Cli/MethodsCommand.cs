using System.CommandLine;
using Riccati.Files.Kinds;

namespace Riccati.Cli;

internal static class MethodsCommand
{
    public static Command Create(Terminal terminal)
    {
        var name = new Argument<string?>("KIND") { Description = "Show this kind only.", Arity = ArgumentArity.ZeroOrOne };
        var command = new Command("methods", "List the kinds of equation with their keys, methods and papers.") { name };
        command.SetAction(given =>
        {
            using var text = terminal.OpenText();
            foreach (var kind in given.GetValue(name) is { } wanted ? [Catalog.Find(wanted)] : Catalog.Kinds)
            {
                text.WriteLine($"{kind.Name}: {kind.Statement}");
                var table = new Table(text);
                table.WritePairs("  keys", kind.Keys.Select(key => (key.Name, key.Meaning)));
                table.WritePairs("  methods", kind.Methods.Select(method => (method.Name, method.Summary)));
                text.WriteLine();
            }
        });
        return command;
    }
}
