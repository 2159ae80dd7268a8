using System.Security.Cryptography;
using System.Text;

namespace Phased;

/// <summary>The records of events and messages that have had their effect on a database.</summary>
internal static class InboxStatements
{
    /// <summary>The id of the record for a received message. It is stored, so it never changes.</summary>
    public static Guid IdOf(string consumer, string messageId) =>
        new(SHA256.HashData(Encoding.UTF8.GetBytes(FormattableString.Invariant($"{consumer.Length}:{consumer}{messageId}"))).AsSpan(0, 16), bigEndian: true);

    /// <summary>Returns false if the record was already there.</summary>
    public static async ValueTask<bool> TryRecordAsync(this SqlSession session, Guid id, TimeSpan retention)
    {
        var (t, skip) = (session.Layout, session.Dialect.Statements.SkipDuplicate);
        if (skip is null && (await session.QueryAsync($"SELECT 1 FROM {t.Inbox} WHERE {t.InboxId} = {id}", static _ => true).ConfigureAwait(false)).Count > 0)
        {
            return false;
        }

        return await session.InsertRecordAsync(id, session.After(retention), skip ?? Sql.Empty).ConfigureAwait(false) == 1;
    }

    public static async ValueTask<int> InsertRecordAsync(this SqlSession session, Guid id, Sql expiresAt, Sql onConflict)
    {
        var (t, padding) = (session.Layout, session.Database.InboxPadding);
        await padding.PrepareAsync(session).ConfigureAwait(false);
        var (names, values) = padding.Current;
        Sql insert = $"INSERT INTO {t.Inbox} ({t.InboxId}, {t.ExpiresAt}{names}) VALUES ({id}, {expiresAt}{values}) {onConflict}";
        return await session.ExecuteAsync(insert).ConfigureAwait(false);
    }

    /// <summary>Deletes one batch of expired records. Returns whether there may be more.</summary>
    public static bool ForgetExpired(this SqlSession session)
    {
        var t = session.Layout;
        var ids = session.Query(
            $"SELECT {t.InboxId} FROM {t.Inbox} WHERE {t.ExpiresAt} <= {session.Now} ORDER BY {t.ExpiresAt} {session.Dialect.Statements.Limit(LeaseStatements.Batch)}",
            static reader => reader.IdAt(0));
        return ids.Count > 0
            && session.InTransaction(() => session.Execute($"DELETE FROM {t.Inbox} WHERE {t.InboxId} {session.Dialect.In(ids)}")) == LeaseStatements.Batch;
    }
}
