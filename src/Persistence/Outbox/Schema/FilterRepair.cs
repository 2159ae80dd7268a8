using System.Text.RegularExpressions;
using Microsoft.EntityFrameworkCore;

namespace Phased;

/// <summary>Has the filters of the outbox's indexes follow renamed columns. To EF a filter is only text.</summary>
internal static partial class FilterRepair
{
    public static void Apply(TableDraft table)
    {
        // MySQL has no filtered indexes, and its providers leave the filter out.
        if (table.Database == DatabaseKind.MySql)
        {
            return;
        }

        foreach (var index in table.Entity.GetIndexes())
        {
            if (index.GetFilter() is { } filter)
            {
                index.SetFilter(Token().Replace(filter, token => Follow(table, token.Value)));
            }
        }
    }

    public static bool Mentions(string sql, string column) =>
        Regex.IsMatch(sql, $@"(?<!\w){Regex.Escape(column)}(?!\w)", RegexOptions.IgnoreCase | RegexOptions.CultureInvariant);

    private static string Follow(TableDraft table, string word)
    {
        if (Array.Find(table.Own.Columns, column => column.Name.Equals(word, StringComparison.OrdinalIgnoreCase)) is not { } own)
        {
            return word;
        }

        // PostgreSQL reads an unquoted name as lower case. The others ignore case.
        var name = table.NameOf(table.Entity.GetProperty(own.Name));
        var comparison = table.Database == DatabaseKind.Postgres ? StringComparison.Ordinal : StringComparison.OrdinalIgnoreCase;
        return name.Equals(own.Name, comparison) ? word : table.Syntax.DelimitIdentifier(name);
    }

    /// <summary>A word, or quoted text as a whole, so that no word inside the quotes is taken for a name.</summary>
    [GeneratedRegex("""'[^']*'|"[^"]*"|\[[^\]]*\]|`[^`]*`|\w+""")]
    private static partial Regex Token();
}
