using Phased;

namespace Snippets.Dashboard;

public static class Setup
{
    public static void Mount(WebApplicationBuilder builder)
    {
        builder.Services.AddEvents().AddDashboard();

        var app = builder.Build();
        app.MapEventDashboard("/events").RequireAuthorization(policy => policy.RequireRole("operator"));
    }

    public static void Limit(WebApplicationBuilder builder)
    {
        builder.Services.AddEvents().AddDashboard(o =>
        {
            o.ReadOnly = true;
            o.HidePayloads = true;
        });
    }

    public static void CheckHealth(WebApplicationBuilder builder)
    {
        builder.Services.AddHealthChecks().AddEventChecks(o => o.MaxBacklogAge = TimeSpan.FromMinutes(15));

        var app = builder.Build();
        app.MapHealthChecks("/health");
    }
}
