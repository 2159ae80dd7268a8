using Phased;
using Phased.Outbox;

namespace Snippets.DurableWithoutEf;

public static class Usage
{
    public static Task WriteScriptAsync() =>
        File.WriteAllTextAsync("V7__outbox.sql", SqlDialect.PostgreSql.CreateScript("events"));

    public static void Register(IServiceCollection services) =>
        services.AddEvents().AddOutbox(SqlDialect.PostgreSql, o => o.Schema = "events");
}
