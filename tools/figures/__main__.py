from esdg.support.files import write_text
from tools.figures.images import write_images
from tools.figures.pages import up_to_date_pages

for path, page in up_to_date_pages().items():
    write_text(path, page)
write_images()
