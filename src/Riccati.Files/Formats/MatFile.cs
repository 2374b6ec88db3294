namespace Riccati.Files.Formats;

/// <summary>MATLAB's level 5 format. Only the variable asked for is inflated and decoded.</summary>
internal static class MatFile
{
    private const int HeaderLength = 128, NamesShown = 40;

    /// <summary>Reads a variable such as "A" or "Problem.A". An empty name stands for the file's only variable.</summary>
    public static Matrix<double> Read(string path, string variable)
    {
        try
        {
            var variables = Contents(Disk.Read(path)).Children().Select(element => (new MatArray(element.Head()).Name, element)).Where(entry => entry.Name != "");
            string[] names = (variable == "" ? OnlyName(variables) : variable).Split('.');
            var array = Find(variables, names[0], "the file has no variable");
            for (int depth = 1; depth < names.Length; depth++)
            {
                string owner = string.Join('.', names[..depth]);
                array = Find(array.Fields(owner), names[depth], $"{owner} has no field");
            }

            return array.ToMatrix(string.Join('.', names));
        }
        catch (Exception failure) when (failure is InvalidDataException or IOException)
        {
            // The inflater's own messages speak of archives.
            string cause = failure.TargetSite?.Module == typeof(MatFile).Module ? failure.Message : "the compressed data are corrupt";
            throw SolveException.Invalid($"{path}: {cause}");
        }
    }

    private static MatElement Contents(byte[] file) => file.AsSpan(Math.Min(file.Length, HeaderLength - 4)) switch
    {
        [0, 1, (byte)'I', (byte)'M', ..] => new(0, new ArraySegment<byte>(file)[HeaderLength..], IsBigEndian: false),
        [1, 0, (byte)'M', (byte)'I', ..] => new(0, new ArraySegment<byte>(file)[HeaderLength..], IsBigEndian: true),
        [0, 2, (byte)'I', (byte)'M', ..] => throw new InvalidDataException("version 7.3 (HDF5) is not supported; save the file with -v7"),
        _ => throw new InvalidDataException("not a level 5 MAT-file; save it with -v7 or -v6"),
    };

    private static string OnlyName(IEnumerable<(string Name, MatElement Value)> variables) =>
        variables.Take(2).ToList() is [var only] ? only.Name : throw new InvalidDataException($"name a variable after a #; it has {List(variables)}");

    private static MatArray Find(IEnumerable<(string Name, MatElement Value)> entries, string name, string complaint) =>
        new(entries.FirstOrDefault(entry => entry.Name == name).Value?.Whole() ?? throw new InvalidDataException($"{complaint} \"{name}\"; it has {List(entries)}"));

    private static string List(IEnumerable<(string Name, MatElement Value)> entries) =>
        string.Join(", ", entries.Take(NamesShown + 1).Select((entry, index) => index < NamesShown ? entry.Name : "...").DefaultIfEmpty("none"));
}
