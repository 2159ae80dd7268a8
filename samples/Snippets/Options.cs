using Phased;

namespace Snippets.Options;

public static class Setup
{
    public static void Add(WebApplicationBuilder builder)
    {
        builder.Services.AddEvents(o => o.WithoutTransaction = WithoutTransaction.Throw);
        builder.Services.Configure<EventOptions>(builder.Configuration.GetSection("Events"));
        builder.Services.AddEvents(o => o.ObserverFilter = observer => !observer.IsDurable);
    }
}
