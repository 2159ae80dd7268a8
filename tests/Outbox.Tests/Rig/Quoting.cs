namespace Phased.Outbox.Tests;

public static class Quoting
{
    /// <summary>Turns the brackets around names into the database's own quotes.</summary>
    public static string Quote(this Store store, string sql)
    {
        var quote = store.IsMySqlFamily() ? '`' : '"';
        return sql.Replace('[', quote).Replace(']', quote);
    }
}
