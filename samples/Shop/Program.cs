using Microsoft.Data.Sqlite;
using Microsoft.EntityFrameworkCore;
using Phased;
using Shop;

var builder = WebApplication.CreateBuilder(args);
var settings = builder.Configuration;

builder.Services.AddDbContext<ShopDb>(options =>
{
    if (settings.GetConnectionString("Postgres") is { Length: > 0 } postgres)
    {
        options.UseNpgsql(postgres);
    }
    else
    {
        // A pooled connection would go on taking orders into a file that has been deleted.
        options.UseSqlite(new SqliteConnectionStringBuilder(settings.GetConnectionString("Sqlite")) { Pooling = false }.ToString());
    }
});

builder.Services.AddEvents().AddPersistence<ShopDb>().AddMiddleware<Timeline>().AddDashboard().PublishOrders(settings);
builder.Services.AddScoped<Checkout>().AddScoped<Invoices>().AddValidation();
builder.Services.AddHealthChecks().AddEventChecks();

await using var app = builder.Build();
await using (var scope = app.Services.CreateAsyncScope())
{
    if (!await scope.ServiceProvider.GetRequiredService<ShopDb>().TryCreateAsync())
    {
        Console.Error.WriteLine("The database has the tables of another version of the shop. Delete it (by default, shop.db) and start again.");
        return 1;
    }
}

app.UseFileServer();

app.MapGet("/board", Board.ReadAsync);
app.MapGet("/products", (ShopDb db) => db.Products.OrderBy(product => product.Price).ToListAsync());
app.MapPost("/orders", (OrderForm form, Checkout checkout) => checkout.PlaceAsync(form));
app.MapPost("/orders/{id}/payment", async (Guid id, Invoices invoices) => await invoices.PayAsync(id) ? Results.NoContent() : Results.Conflict());
app.MapGet("/orders/{id}", async (Guid id, ShopDb db) => await db.Orders.FindAsync(id) is { } order ? Results.Ok(order) : Results.NotFound());
app.MapGet("/orders/{id}/timeline", (Guid id, ShopDb db) => db.Steps.Where(step => step.OrderId == id).OrderBy(step => step.Id).ToListAsync());

// The first message makes the page read the board once it is listening, so that no change falls between.
app.MapGet("/changes", (IEvent<StepSaved> saved, CancellationToken token) =>
    TypedResults.ServerSentEvents(saved.ListenAsync(token).Select(_ => "changed").Prepend("listening")));

app.MapHealthChecks("/health");
app.MapEventDashboard("/events"); // Outside Development it stays closed until you add .RequireAuthorization(...).

await app.RunAsync();
return 0;
