using Phased;
using Phased.Extensibility;
using Phased.Outbox;

namespace Snippets.DurableWithoutEf;

public static class Usage
{
    public static Task WriteScriptAsync() =>
        File.WriteAllTextAsync("V7__outbox.sql", SqlDialect.PostgreSql.CreateScript("events"));

    public static void Register(IServiceCollection services) =>
        services.AddEvents().AddOutbox(SqlDialect.PostgreSql, o => o.Schema = "events");

#pragma warning disable PHD9001 // OutboxAdmin is experimental.
    public static async Task RetryAllAsync(OutboxAdmin admin)
    {
        await foreach (var letter in admin.ListDeadAsync())
        {
            await admin.RetryAsync(letter.Id);
        }
    }
#pragma warning restore PHD9001
}
