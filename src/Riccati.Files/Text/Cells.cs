namespace Riccati.Files.Text;

/// <summary>Splits a line at a separator, or at runs of white space if that is a space. Quotes protect separators.</summary>
internal static class Cells
{
    /// <summary>Fills the list with the cells' places, without padding, quotes, or empty cells at the end.</summary>
    public static void Split(ReadOnlySpan<char> line, char separator, List<Range> cells)
    {
        cells.Clear();
        bool isQuoted = false;
        for (int k = 0, start = 0; k <= line.Length; k++)
        {
            if (k < line.Length && line[k] == '"')
            {
                isQuoted = !isQuoted;
            }
            else if (k == line.Length || (!isQuoted && (separator == ' ' ? char.IsWhiteSpace(line[k]) : line[k] == separator)))
            {
                if (separator != ' ' || k > start)
                {
                    cells.Add(Bare(line, start, k));
                }

                start = k + 1;
            }
        }

        int kept = cells.FindLastIndex(cell => !cell.Start.Equals(cell.End)) + 1;
        cells.RemoveRange(kept, cells.Count - kept);
    }

    public static string[] Of(string line, char separator)
    {
        var cells = new List<Range>();
        Split(line, separator, cells);
        return [.. cells.Select(cell => line[cell])];
    }

    private static Range Bare(ReadOnlySpan<char> line, int start, int end)
    {
        while (start < end && IsPadding(line[start]))
        {
            start++;
        }

        while (start < end && IsPadding(line[end - 1]))
        {
            end--;
        }

        return start..end;

        static bool IsPadding(char letter) => letter == '"' || char.IsWhiteSpace(letter);
    }
}
