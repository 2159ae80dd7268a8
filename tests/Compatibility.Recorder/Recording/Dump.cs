using System.Text;
using Microsoft.EntityFrameworkCore.Infrastructure;
using Microsoft.EntityFrameworkCore.Storage;

namespace Phased.Tests.Compatibility;

/// <summary>Turns the rows of a database into statements that insert them again.</summary>
internal static class Dump
{
    public static async Task<string> OfAsync(TestDatabase database)
    {
        using var context = Models.Create($"{database.Store}");
        var mappings = context.GetService<IRelationalTypeMappingSource>();
        var script = new StringBuilder();

        // The database numbers the rows again, in the same order, so that its counter goes on from there.
        foreach (var row in await database.QueryAsync("SELECT * FROM phased_outbox ORDER BY seq"))
        {
            row.Remove("seq");
            script.Append(Insert("phased_outbox", row, mappings));
        }

        foreach (var row in await database.QueryAsync("SELECT * FROM phased_inbox ORDER BY expires_at"))
        {
            script.Append(Insert("phased_inbox", row, mappings));
        }

        return script.ToString();
    }

    private static string Insert(string table, OrderedDictionary<string, object> row, IRelationalTypeMappingSource mappings)
    {
        var values =
            row.Values.Select(value => value is DBNull ? "NULL" : mappings.FindMapping(value.GetType())!.GenerateSqlLiteral(value));
        return $"INSERT INTO {table} ({string.Join(", ", row.Keys)})\nVALUES ({string.Join(", ", values)});\n";
    }
}
